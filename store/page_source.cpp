#include "store/page_source.hpp"

#include <sys/mman.h>
#include <unistd.h>

#include <cstdint>

#include "base/memory_reserve.hpp"
#include "store/size_classes.hpp"

namespace miniredis {
namespace {

constexpr size_t extent_pages = 64;
constexpr size_t extent_bytes = extent_pages * page_bytes;

void* map_extent() {
  void* memory =
      mmap(nullptr, extent_bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (memory == MAP_FAILED) return nullptr;
  // Huge pages would make resident what was never touched or has been given back.
  madvise(memory, extent_bytes, MADV_NOHUGEPAGE);
  return memory;
}

}  // namespace

PageSource::~PageSource() {
  for (const Extent& extent : extents_) {
    if (extent.memory != nullptr) munmap(extent.memory, extent_bytes);
  }
}

char* PageSource::take(size_t page) {
  if (page / extent_pages >= extents_.size()) extents_.resize(page / extent_pages + 1);
  Extent& extent = extents_[page / extent_pages];
  if (extent.memory == nullptr) extent.memory = static_cast<char*>(allocate_with(map_extent));
  ++extent.pages_taken;
  return extent.memory + page % extent_pages * page_bytes;
}

void PageSource::give_back(size_t page, size_t resident_bytes) {
  Extent& extent = extents_[page / extent_pages];
  if (--extent.pages_taken == 0 && munmap(extent.memory, extent_bytes) == 0) {
    extent.memory = nullptr;
  } else {
    return_to_system(extent.memory + page % extent_pages * page_bytes, resident_bytes);
  }
}

size_t system_page_bytes() {
  static const auto bytes = static_cast<size_t>(sysconf(_SC_PAGESIZE));
  return bytes;
}

bool make_resident(char* begin, size_t bytes) {
  return madvise(begin, bytes, MADV_POPULATE_WRITE) == 0;
}

void return_to_system(char* begin, size_t bytes) {
  const size_t unit = system_page_bytes();
  const size_t lead = -reinterpret_cast<uintptr_t>(begin) & (unit - 1);
  if (bytes >= lead + unit) madvise(begin + lead, (bytes - lead) & ~(unit - 1), MADV_DONTNEED);
}

}  // namespace miniredis
