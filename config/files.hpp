#pragma once

#include <string>
#include <string_view>

namespace miniredis {

/// Throws std::system_error, also for a file too large to be a configuration.
std::string read_small_file(const std::string& path);

/// Replaces the contents in one durable step, keeping the mode, the owner and any symlink to it.
/// Throws std::system_error.
void replace_small_file(const std::string& path, std::string_view contents);

}  // namespace miniredis
