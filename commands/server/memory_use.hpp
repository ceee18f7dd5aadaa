#pragma once

#include <cstddef>

#include "store/allocator.hpp"
#include "store/store.hpp"

namespace miniredis {

class Engine;
struct ActorsReport;

/// Where the memory that maxmemory limits has gone, in bytes.
struct MemoryUse {
  size_t used = 0;
  size_t peak = 0;
  size_t dataset = 0;    ///< Entries and their values. The rest of `used` is overhead.
  size_t evictable = 0;  ///< The part of `dataset` that the policies may take.
  size_t keys = 0;

  size_t overhead() const { return used - dataset; }
};

MemoryUse measure_memory(Engine& engine, const ActorsReport& report);

/// 0 if `whole` is.
inline double ratio_of(size_t part, size_t whole) {
  return whole == 0 ? 0 : static_cast<double>(part) / static_cast<double>(whole);
}

/// jemalloc's figures together with those of the store's own pages.
AllocatorStats measure_allocators(const Store& store);

}  // namespace miniredis
