#include "store/page_source.hpp"

#include <sys/mman.h>
#include <unistd.h>

#include <cstdint>
#include <new>

#include "store/size_classes.hpp"

namespace miniredis {
namespace {

constexpr size_t extent_pages = 64;
constexpr size_t extent_bytes = extent_pages * page_bytes;

}  // namespace

PageSource::~PageSource() {
  for (char* extent : extents_) munmap(extent, extent_bytes);
}

char* PageSource::fresh_page() {
  if (pages_left_ == 0) {
    void* extent =
        mmap(nullptr, extent_bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (extent == MAP_FAILED) throw std::bad_alloc();
    // Huge pages would make resident what was never touched or has been given back.
    madvise(extent, extent_bytes, MADV_NOHUGEPAGE);
    extents_.push_back(static_cast<char*>(extent));
    pages_left_ = extent_pages;
  }
  return extents_.back() + (extent_pages - pages_left_--) * page_bytes;
}

size_t system_page_bytes() {
  static const auto bytes = static_cast<size_t>(sysconf(_SC_PAGESIZE));
  return bytes;
}

void return_to_system(char* begin, size_t bytes) {
  const size_t unit = system_page_bytes();
  const size_t lead = -reinterpret_cast<uintptr_t>(begin) & (unit - 1);
  if (bytes >= lead + unit) madvise(begin + lead, (bytes - lead) & ~(unit - 1), MADV_DONTNEED);
}

}  // namespace miniredis
