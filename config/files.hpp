#pragma once

#include <string>
#include <string_view>
#include <system_error>

namespace miniredis {

constexpr size_t largest_config_file = size_t{4} << 20;

/// Throws std::system_error, also for a file of more than `most_bytes`.
std::string read_small_file(const std::string& path, size_t most_bytes = largest_config_file);

/// The file has its new contents, but a power cut might still bring the old ones back.
class UnsyncedFile : public std::system_error {
 public:
  using std::system_error::system_error;
};

/// Replaces the contents in one durable step, keeping the mode, the owner and any symlink to it.
/// Throws std::system_error, and unless that is an UnsyncedFile the file is as it was.
void replace_small_file(const std::string& path, std::string_view contents,
                        size_t most_bytes = largest_config_file);

}  // namespace miniredis
