#include "config/descriptor_budget.hpp"

#include <sys/resource.h>

#include <algorithm>

namespace miniredis {
namespace {

/// As many as Redis keeps.
constexpr uint64_t descriptors_of_one_thread = 32;
constexpr uint64_t descriptors_per_io_thread = 4;

constexpr uint64_t fewest_link_descriptors = 8;
constexpr uint64_t most_link_descriptors = 256;
constexpr uint64_t descriptors_per_link_descriptor = 16;

}  // namespace

uint64_t open_file_limit() {
  rlimit limit{};
  getrlimit(RLIMIT_NOFILE, &limit);
  return limit.rlim_cur;
}

uint64_t raise_open_file_limit() {
  rlimit limit{};
  getrlimit(RLIMIT_NOFILE, &limit);
  limit.rlim_cur = limit.rlim_max;
  setrlimit(RLIMIT_NOFILE, &limit);
  return open_file_limit();
}

DescriptorBudget::DescriptorBudget(uint64_t limit, const Settings& settings)
    : limit_(limit),
      for_server_(descriptors_of_one_thread +
                  (settings.io_threads > 1 ? descriptors_per_io_thread * settings.io_threads : 0)),
      for_links_(settings.cluster_listen.empty()
                     ? 0
                     : std::clamp(limit / descriptors_per_link_descriptor, fewest_link_descriptors,
                                  most_link_descriptors)) {}

}  // namespace miniredis
