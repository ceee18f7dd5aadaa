#pragma once

#include <string>
#include <string_view>

namespace miniredis {

constexpr size_t largest_config_file = size_t{4} << 20;

/// Throws std::system_error, also for a file of more than `most_bytes`.
std::string read_small_file(const std::string& path, size_t most_bytes = largest_config_file);

/// Replaces the contents in one durable step, keeping the mode, the owner and any symlink to it.
/// Throws std::system_error.
void replace_small_file(const std::string& path, std::string_view contents,
                        size_t most_bytes = largest_config_file);

}  // namespace miniredis
