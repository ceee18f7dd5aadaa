#include "store/block_heap.hpp"

#include <sys/mman.h>

#include <algorithm>
#include <bit>
#include <cstring>
#include <new>
#include <numeric>
#include <utility>

#include "base/assert.hpp"
#include "base/memory_reserve.hpp"
#include "store/allocator.hpp"
#include "store/page_source.hpp"
#include "store/size_classes.hpp"

#if __has_include(<sanitizer/asan_interface.h>)
#include <sanitizer/asan_interface.h>
#else
#define ASAN_POISON_MEMORY_REGION(address, size) ((void)(address), (void)(size))
#define ASAN_UNPOISON_MEMORY_REGION(address, size) ((void)(address), (void)(size))
#endif

namespace miniredis {
namespace {

constexpr size_t pages_per_block_extent = 32;
constexpr size_t block_extent_bytes = pages_per_block_extent * page_bytes;
/// A page with holes of this size is worth copying to a new one, even if that saves no page.
constexpr size_t holes_worth_a_copy = 8192;
/// A size that has so many pages is likely to fill the next one, and can afford it if not.
constexpr size_t pages_of_a_busy_size = 64;
constexpr int most_lock_tries = 200;

/// Numbers the results of `allocated_size`.
constexpr size_t block_class_for(size_t bytes) {
  if (bytes <= 128) return bytes <= 8 ? 0 : (bytes + 15) / 16;
  const size_t bits = std::bit_width(bytes - 1);
  return 5 + (bits - 8) * 4 + ((bytes - 1) >> (bits - 3));
}

struct BlockClass {
  uint32_t bytes = 0;
  uint32_t per_page = 0;
};

/// A page's blocks end on a 4 KiB boundary. The rest of it is never touched, and so costs nothing.
constexpr auto block_classes = [] {
  std::array<BlockClass, block_class_for(BlockHeap::largest_block) + 1> classes{};
  for (size_t size = 8; size <= BlockHeap::largest_block; size = allocated_size(size + 1)) {
    const size_t unit = std::lcm(size, size_t{4096});
    classes[block_class_for(size)] = {static_cast<uint32_t>(size),
                                      static_cast<uint32_t>(page_bytes / unit * unit / size)};
  }
  return classes;
}();

void* map_aligned_extent() {
  void* const mapped = mmap(nullptr, 2 * block_extent_bytes, PROT_READ | PROT_WRITE,
                            MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (mapped == MAP_FAILED) return nullptr;
  // The highest place, where it can join the mapping before it: a process may have only so many.
  const size_t after = reinterpret_cast<uintptr_t>(mapped) % block_extent_bytes;
  char* const extent = static_cast<char*>(mapped) + block_extent_bytes - after;
  munmap(mapped, block_extent_bytes - after);
  if (after > 0) munmap(extent + block_extent_bytes, after);
  madvise(extent, block_extent_bytes, MADV_NOHUGEPAGE);
  return extent;
}

}  // namespace

struct BlockHeap::Page {
  Page** list = nullptr;  ///< Null while it is full.
  Page* previous = nullptr;
  Page* next = nullptr;
  char* memory = nullptr;
  void* holes = nullptr;  ///< Each begins with the address of the next.
  uint32_t resident_bytes = 0;
  uint32_t reached_bytes = 0;  ///< There has been no block beyond.
  uint32_t blocks = 0;
  uint32_t size_class = 0;

  void move_to(Page** other) {
    if (list != nullptr) (previous != nullptr ? previous->next : *list) = next;
    if (next != nullptr) next->previous = previous;
    list = other;
    previous = nullptr;
    next = other != nullptr ? std::exchange(*other, this) : nullptr;
    if (next != nullptr) next->previous = this;
  }
};

/// Lies in the first page of an aligned run of them, so that an address leads to its page.
struct BlockHeap::Extent {
  std::array<Page, pages_per_block_extent - 1> pages;
  size_t pages_taken = 0;  ///< All but the returned ones.

  static Extent& of(const void* address) {
    return *reinterpret_cast<Extent*>(reinterpret_cast<uintptr_t>(address) & -block_extent_bytes);
  }
  static Page& page_at(const void* address) {
    const size_t offset = reinterpret_cast<uintptr_t>(address) % block_extent_bytes;
    return of(address).pages[offset / page_bytes - 1];
  }
};

BlockHeap& BlockHeap::instance() {
  static_assert(block_classes.size() == size_class_count && sizeof(Extent) <= 4096);
  static constinit BlockHeap heap;
  return heap;
}

/// It is held for nanoseconds, which is not worth going to sleep for.
std::unique_lock<std::mutex> BlockHeap::lock() const {
  for (int tries = 0; tries < most_lock_tries; ++tries) {
    if (mutex_.try_lock()) return {mutex_, std::adopt_lock};
  }
  return std::unique_lock(mutex_);
}

void* BlockHeap::allocate(size_t bytes) {
  if (bytes > largest_block) return ::operator new(allocated_size(bytes));
  const size_t size_class = block_class_for(bytes);
  const uint32_t size = block_classes[size_class].bytes;
  const auto locked = lock();
  Page& page = page_with_room(size_class);
  void* const block = page.holes != nullptr ? page.holes : page.memory + page.reached_bytes;
  ASAN_UNPOISON_MEMORY_REGION(block, size);
  if (page.holes != nullptr) {
    std::memcpy(static_cast<void*>(&page.holes), block, sizeof(void*));
  } else if ((page.reached_bytes += size) > page.resident_bytes) {
    const size_t resident = in_system_pages(page.reached_bytes);
    usage_.resident_bytes += resident - std::exchange(page.resident_bytes, resident);
  }
  ++page.blocks;
  ++shelves_[size_class].blocks;
  ++usage_.blocks;
  usage_.live_bytes += size;
  shelve(page);
  return block;
}

void BlockHeap::release(void* block, size_t bytes) {
  if (bytes > largest_block) return ::operator delete(block);
  Page& page = Extent::page_at(block);
  const auto locked = lock();
  MINIREDIS_ASSERT(page.blocks > 0 && page.size_class == block_class_for(bytes));
  const size_t size = block_classes[page.size_class].bytes;
  std::memcpy(block, static_cast<void*>(&page.holes), sizeof(void*));
  ASAN_POISON_MEMORY_REGION(block, size);
  page.holes = block;
  --shelves_[page.size_class].blocks;
  --usage_.blocks;
  usage_.live_bytes -= size;
  if (--page.blocks == 0) return close(page);
  if (page.list != &condemned_) shelve(page);
}

BlockHeap::Page& BlockHeap::page_with_room(size_t size_class) {
  Shelf& shelf = shelves_[size_class];
  for (size_t grade = fullness_grades; grade-- > 0;) {
    if (shelf.open[grade] != nullptr) return *shelf.open[grade];
  }
  if (spare_ == nullptr && returned_ == nullptr) add_extent();
  Page& page = spare_ != nullptr ? *spare_ : *returned_;
  if (&page == spare_) {
    --usage_.spare_pages;
    usage_.spare_bytes -= page.resident_bytes;
  } else {
    ++Extent::of(&page).pages_taken;
  }
  const BlockClass blocks = block_classes[size_class];
  const size_t end = in_system_pages(size_t{blocks.bytes} * blocks.per_page);
  if (end < page.resident_bytes) {
    // A spare page was used further than this size will, which `trim` could miss.
    return_to_system(page.memory + end, page.resident_bytes - end);
    page.resident_bytes = end;
  } else if (page.resident_bytes == 0 && shelf.staying_pages >= pages_of_a_busy_size &&
             make_resident(page.memory, end)) {
    page.resident_bytes = end;
  }
  page.size_class = size_class;
  shelf.newest = &page;
  ++shelf.staying_pages;
  ++usage_.pages;
  usage_.resident_bytes += page.resident_bytes;
  return page;
}

void BlockHeap::shelve(Page& page) {
  const uint32_t grade =
      page.blocks * uint32_t{fullness_grades} / block_classes[page.size_class].per_page;
  Page** const list = grade < fullness_grades ? &shelves_[page.size_class].open[grade] : nullptr;
  if (list != page.list) page.move_to(list);
}

void BlockHeap::close(Page& page) {
  Shelf& shelf = shelves_[page.size_class];
  if (page.list != &condemned_) --shelf.staying_pages;
  if (shelf.newest == &page) shelf.newest = nullptr;
  page.holes = nullptr;
  page.reached_bytes = 0;
  page.move_to(&spare_);
  --usage_.pages;
  usage_.resident_bytes -= page.resident_bytes;
  ++usage_.spare_pages;
  usage_.spare_bytes += page.resident_bytes;
}

void BlockHeap::add_extent() {
  char* const memory = static_cast<char*>(allocate_with(map_aligned_extent));
  Extent& extent = *new (memory) Extent;
  for (size_t number = extent.pages.size(); number-- > 0;) {
    extent.pages[number].memory = memory + (number + 1) * page_bytes;
    extent.pages[number].move_to(&returned_);
  }
}

BlockHeap::Usage BlockHeap::usage() const {
  const auto locked = lock();
  return usage_;
}

bool BlockHeap::return_page() {
  const auto locked = lock();
  if (usage_.spare_pages <= kept_spare_pages) return false;
  Page& page = *spare_;
  --usage_.spare_pages;
  usage_.spare_bytes -= page.resident_bytes;
  return_to_system(page.memory, std::exchange(page.resident_bytes, 0));
  page.move_to(&returned_);
  Extent& extent = Extent::of(&page);
  if (--extent.pages_taken > 0) return true;
  for (Page& unused : extent.pages) unused.move_to(nullptr);
  ASAN_UNPOISON_MEMORY_REGION(&extent, block_extent_bytes);
  if (munmap(&extent, block_extent_bytes) == 0) return true;
  for (Page& unused : extent.pages) unused.move_to(&returned_);
  return true;
}

void BlockHeap::trim() {
  const auto locked = lock();
  for (const Shelf& shelf : shelves_) {
    if (shelf.newest == nullptr) continue;
    Page& page = *shelf.newest;
    const size_t kept = in_system_pages(page.reached_bytes);
    return_to_system(page.memory + kept, page.resident_bytes - kept);
    usage_.resident_bytes -= std::exchange(page.resident_bytes, kept) - kept;
  }
}

std::optional<BlockHeap::Condemned> BlockHeap::condemn_page(size_t& size_class) {
  const auto locked = lock();
  for (; size_class < size_class_count; ++size_class) {
    Shelf& shelf = shelves_[size_class];
    const auto sparsest = std::ranges::find_if(shelf.open, [](Page* at) { return at != nullptr; });
    if (sparsest == shelf.open.end()) continue;
    Page& page = **sparsest;
    const BlockClass blocks = block_classes[size_class];
    const size_t live_bytes = size_t{page.blocks} * blocks.bytes;
    if ((shelf.staying_pages - 1) * blocks.per_page < shelf.blocks) {
      if (page.reached_bytes - live_bytes < holes_worth_a_copy) continue;
      ++size_class;
    }
    --shelf.staying_pages;
    page.move_to(&condemned_);
    return Condemned{page.memory, page.blocks, live_bytes};
  }
  return std::nullopt;
}

bool BlockHeap::is_condemned(const void* address, size_t bytes) const {
  if (bytes > largest_block) return false;
  const auto locked = lock();
  return Extent::page_at(address).list == &condemned_;
}

bool BlockHeap::reprieve_page() {
  const auto locked = lock();
  if (condemned_ == nullptr) return false;
  ++shelves_[condemned_->size_class].staying_pages;
  shelve(*condemned_);
  return true;
}

}  // namespace miniredis
