#pragma once

#include <cstdint>
#include <string>
#include <utility>
#include <vector>

namespace miniredis {

/// What the configuration needs to know of the process and its machine.
struct Environment {
  std::vector<std::pair<std::string, std::string>> variables;
  uint64_t total_memory = 0;  ///< Bytes that "100%" stands for; 0 is unknown.
  /// Raises the limit on open files as far as it goes, and says how far that is.
  uint64_t (*most_open_files)() = [] { return UINT64_MAX; };

  static Environment of_process();
};

/// The tightest memory limit on this process's cgroup (v1 or v2) and its ancestors, else `ram`.
/// `root` is the folder that holds proc/ and sys/.
uint64_t usable_memory(const std::string& root, uint64_t ram);

}  // namespace miniredis
