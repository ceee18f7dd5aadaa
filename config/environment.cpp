#include "config/environment.hpp"

#include <unistd.h>

#include <algorithm>
#include <system_error>

#include "config/descriptor_budget.hpp"
#include "config/files.hpp"
#include "config/sizes.hpp"
#include "config/spelling.hpp"

namespace miniredis {
namespace {

std::string contents_or_empty(const std::string& path) {
  try {
    return read_small_file(path);
  } catch (const std::system_error&) {
    return {};
  }
}

/// Walks up to the mount's root, which is all that a container sees of its group.
uint64_t tightest_limit(const std::string& mount, std::string group, const std::string& file,
                        uint64_t limit) {
  while (true) {
    std::string path = mount;
    const auto bytes = parse_memory_size(contents_or_empty(path.append(group).append(file)));
    if (bytes && *bytes > 0) limit = std::min(limit, *bytes);
    const size_t slash = group.rfind('/');
    if (slash == std::string::npos) return limit;
    group.resize(slash);
  }
}

}  // namespace

uint64_t usable_memory(const std::string& root, uint64_t ram) {
  uint64_t limit = ram;
  // Each line is "id:controllers:path"; v2 has no controllers.
  for (const auto& line : split_items(contents_or_empty(root + "/proc/self/cgroup"), '\n')) {
    const size_t first = line.find(':');
    const size_t second = line.find(':', first + 1);
    if (second == std::string::npos) continue;
    const auto controllers = split_items(line.substr(first + 1, second - first - 1), ',');
    const auto group = line.substr(second + 1);
    if (controllers.empty()) {
      limit = tightest_limit(root + "/sys/fs/cgroup", group, "/memory.max", limit);
    } else if (std::count(controllers.begin(), controllers.end(), "memory") > 0) {
      limit =
          tightest_limit(root + "/sys/fs/cgroup/memory", group, "/memory.limit_in_bytes", limit);
    }
  }
  return limit;
}

Environment Environment::of_process() {
  Environment environment;
  for (char** entry = environ; *entry != nullptr; ++entry) {
    const std::string_view text = *entry;
    const size_t equals = text.find('=');
    if (equals == std::string_view::npos) continue;
    environment.variables.emplace_back(text.substr(0, equals), text.substr(equals + 1));
  }
  const auto pages = static_cast<uint64_t>(std::max(0L, ::sysconf(_SC_PHYS_PAGES)));
  environment.total_memory = usable_memory("", pages * static_cast<uint64_t>(::getpagesize()));
  environment.most_open_files = raise_open_file_limit;
  return environment;
}

}  // namespace miniredis
