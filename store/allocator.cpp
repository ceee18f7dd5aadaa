#include "store/allocator.hpp"

#include <algorithm>
#include <atomic>
#include <cstdint>
#include <fstream>
#include <utility>

#include "base/memory_reserve.hpp"
#include "store/page_source.hpp"

#ifdef MINIREDIS_JEMALLOC
#include <jemalloc/jemalloc.h>
#include <sys/mman.h>

// One arena, since one thread owns the data. Free pages go back to the system on another thread,
// which jemalloc would not leave to it for runs above its oversize threshold.
const char* malloc_conf =
    "narenas:1,background_thread:true,oversize_threshold:0,dirty_decay_ms:1000,muzzy_decay_ms:0";
#endif

namespace miniredis {
namespace {

std::atomic<size_t> whole_reserve_bytes = 0;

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

/// jemalloc maps ahead in ever larger steps and unmaps nothing, so after one large value no larger
/// one could be had. A process may have only so many mappings, so small runs still stay mapped
/// until memory is short.
void hold_little_address_space() {
  constexpr size_t smallest_unmapped = size_t{256} << 10;
  static size_t most_mapped_ahead = size_t{1} << 20;
  static bool has_mapped_ahead = false;
  static extent_hooks_t* stock = nullptr;
  size_t length = sizeof(void*);
  if (mallctl("arena.0.extent_hooks", static_cast<void*>(&stock), &length, nullptr, 0) != 0) return;
  static extent_hooks_t hooks = *stock;
  hooks.alloc = [](extent_hooks_t*, void* at, size_t size, size_t alignment, bool* zero,
                   bool* commit, unsigned arena) -> void* {
    // What it maps ahead it does not commit. Once refused, it asks for just what it needs. Its
    // step comes down to the limit only after one more has been taken.
    if (!*commit && size > most_mapped_ahead && std::exchange(has_mapped_ahead, true))
      return nullptr;
    return stock->alloc(stock, at, size, alignment, zero, commit, arena);
  };
  hooks.dalloc = [](extent_hooks_t*, void* at, size_t size, bool, unsigned) {
    const bool is_short = memory_reserve_bytes() < whole_reserve_bytes;
    return (size < smallest_unmapped && !is_short) || munmap(at, size) != 0;
  };
  extent_hooks_t* ours = &hooks;
  mallctl("arena.0.retain_grow_limit", nullptr, nullptr, &most_mapped_ahead, sizeof(size_t));
  mallctl("arena.0.extent_hooks", nullptr, nullptr, static_cast<void*>(&ours), sizeof(void*));
}
#else
void hold_little_address_space() {}
#endif

}  // namespace

#ifdef MINIREDIS_JEMALLOC
// Arena 4096 is MALLCTL_ARENAS_ALL.
AllocatorStats allocator_stats() {
  uint64_t refresh = 1;
  mallctl("epoch", nullptr, nullptr, &refresh, sizeof refresh);
  const auto without_reserve = [reserve = memory_reserve_bytes()](const char* name) {
    return std::max(read_statistic(name), reserve) - reserve;
  };
  return {.allocated = without_reserve("stats.allocated"),
          .active = without_reserve("stats.active"),
          .dirty = read_statistic("stats.arenas.4096.pdirty") * system_page_bytes(),
          .resident = without_reserve("stats.resident")};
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

void adapt_to_address_space_limit() {
  const auto limit = address_space_limit();
  if (!limit) return;
  hold_little_address_space();
  keep_memory_reserve(*limit, purge_allocator);
  whole_reserve_bytes = memory_reserve_bytes();
}

size_t resident_bytes() {
  size_t mapped_pages = 0;
  size_t resident_pages = 0;
  std::ifstream("/proc/self/statm") >> mapped_pages >> resident_pages;
  return resident_pages * system_page_bytes();
}

}  // namespace miniredis
