#pragma once

#include <bit>
#include <cstddef>

namespace miniredis {

/// The bytes that jemalloc or the `BlockHeap` sets aside for a request: 8, then steps of 16, then
/// four steps per doubling. All accounting goes through this, so it is the same under the
/// sanitizers.
constexpr size_t allocated_size(size_t requested) {
  if (requested <= 8) return requested == 0 ? 0 : 8;
  const size_t step = requested <= 128 ? 16 : size_t{1} << (std::bit_width(requested - 1) - 3);
  return (requested + step - 1) & ~(step - 1);
}

/// jemalloc's view of the whole process. All zero in a build without jemalloc.
struct AllocatorStats {
  size_t allocated = 0;  ///< Handed out.
  size_t active = 0;     ///< In pages that hold something handed out.
  size_t dirty = 0;      ///< In free pages that the system has not got back.
  size_t resident = 0;
};

AllocatorStats allocator_stats();
const char* allocator_name();

/// Returns the allocator's free pages to the system.
void purge_allocator();

/// Under a limit on the address space: has the allocator hold as little of it as it can, and sets a
/// reserve aside. Call it once, before there are threads.
void adapt_to_address_space_limit();

/// The process's resident set, or 0 if the system does not say.
size_t resident_bytes();

}  // namespace miniredis
