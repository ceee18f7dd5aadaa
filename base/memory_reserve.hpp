#pragma once

// Under a limit on its address space, the process sets some aside at the start and never touches
// it. An allocation that fails frees a piece of that reserve and tries again, so the work under way
// finishes, on whichever thread. Growth is then refused until there is room again.

#include <cstddef>
#include <cstdint>
#include <optional>

namespace miniredis {

/// The tighter of `ulimit -v` and `ulimit -d`, if there is one.
std::optional<size_t> address_space_limit();

/// Call it once, before there are threads. `purge` gives the allocator's free pages to the system.
void keep_memory_reserve(size_t limit, void (*purge)());
bool has_memory_reserve();
/// True if there is no reserve, too.
bool has_half_of_memory_reserve();
/// What it holds now.
size_t memory_reserve_bytes();
/// False if a piece is still missing.
bool refill_memory_reserve();

/// Frees a piece, or throws std::bad_alloc. An open Attempt leaves half for work that cannot fail.
void draw_on_memory_reserve();

/// Calls malloc or one of its kin as operator new would: the result is never null.
template <class Allocate>
void* allocate_with(Allocate allocate) {
  // Each round frees a piece or throws.
  for (;; draw_on_memory_reserve()) {
    if (void* memory = allocate()) return memory;
  }
}

/// Decides whether the data may grow while the reserve is in use.
///
/// Refilling it shows that there is room. But deleted keys leave holes that serve new keys and not
/// the reserve, so the data may also grow back to just under where it ran short.
class GrowthCeiling {
 public:
  bool allows(size_t used_bytes);

 private:
  uint64_t draws_seen_ = 0;
  bool is_refusing_ = false;
  size_t ceiling_ = 0;
};

}  // namespace miniredis
