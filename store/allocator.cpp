#include "store/allocator.hpp"

#include <cstdint>
#include <fstream>

#include "store/page_source.hpp"

#ifdef MINIREDIS_JEMALLOC
#include <jemalloc/jemalloc.h>

// One arena, since one thread owns the data. Free pages go back to the system on another thread,
// which jemalloc would not leave to it for runs above its oversize threshold.
const char* malloc_conf =
    "narenas:1,background_thread:true,oversize_threshold:0,dirty_decay_ms:1000,muzzy_decay_ms:0";
#endif

namespace miniredis {
namespace {

#ifdef MINIREDIS_JEMALLOC
size_t read_statistic(const char* name) {
  size_t value = 0;
  size_t length = sizeof value;
  mallctl(name, &value, &length, nullptr, 0);
  return value;
}

/// jemalloc 5.3 makes its first arena before it has applied `oversize_threshold`.
[[gnu::constructor]] void apply_oversize_threshold() {
  size_t never = SIZE_MAX;
  mallctl("arena.0.oversize_threshold", nullptr, nullptr, &never, sizeof never);
}

void use_thread_cache(bool enabled) {
  mallctl("thread.tcache.enabled", nullptr, nullptr, &enabled, sizeof enabled);
}
#else
void use_thread_cache(bool /*enabled*/) {}
#endif

}  // namespace

#ifdef MINIREDIS_JEMALLOC
// Arena 4096 is MALLCTL_ARENAS_ALL.
AllocatorStats allocator_stats() {
  uint64_t refresh = 1;
  mallctl("epoch", nullptr, nullptr, &refresh, sizeof refresh);
  return {.allocated = read_statistic("stats.allocated"),
          .active = read_statistic("stats.active"),
          .dirty = read_statistic("stats.arenas.4096.pdirty") * system_page_bytes(),
          .resident = read_statistic("stats.resident")};
}

const char* allocator_name() { return "jemalloc"; }

void purge_allocator() {
  mallctl("thread.tcache.flush", nullptr, nullptr, nullptr, 0);
  mallctl("arena.4096.purge", nullptr, nullptr, nullptr, 0);
}
#else
AllocatorStats allocator_stats() { return {}; }
const char* allocator_name() { return "libc"; }
void purge_allocator() {}
#endif

PackingAllocations::PackingAllocations() { use_thread_cache(false); }
PackingAllocations::~PackingAllocations() { use_thread_cache(true); }

size_t resident_bytes() {
  size_t mapped_pages = 0;
  size_t resident_pages = 0;
  std::ifstream("/proc/self/statm") >> mapped_pages >> resident_pages;
  return resident_pages * system_page_bytes();
}

}  // namespace miniredis
