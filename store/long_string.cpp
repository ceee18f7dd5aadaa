#include "store/long_string.hpp"

#include <algorithm>
#include <cstdlib>
#include <cstring>

#include "base/memory_reserve.hpp"
#include "store/allocator.hpp"
#include "store/page_source.hpp"

namespace miniredis {
namespace {

/// From this size on the pages go back in slices, since a purge would take long over them.
constexpr size_t slow_to_free_bytes = size_t{8} << 20;
constexpr size_t piece_bytes = size_t{8} * 1024;

char* allocate_string(size_t size, bool is_zeroed) {
  const size_t bytes = allocated_size(size);
  return static_cast<char*>(
      allocate_with([=] { return is_zeroed ? std::calloc(bytes, 1) : std::malloc(bytes); }));
}

}  // namespace

// calloc leaves fresh pages untouched, so a sparse bitmap is cheap to create.
LongString::LongString(std::string_view start, size_t size)
    : data_(allocate_string(size, start.size() < size)),
      size_(size),
      capacity_(allocated_size(size)) {
  start.copy(data_, size);
}

LongString::LongString(std::unique_ptr<char, void (*)(void*)> bytes, size_t size)
    : data_(bytes.release()), size_(size), capacity_(size) {}

LongString::~LongString() { std::free(data_); }

size_t LongString::bytes_for(size_t size) {
  // jemalloc starts a large allocation at a random offset, so it spans one more page.
  constexpr size_t offset_page = 4096;
  return allocated_size(sizeof(LongString)) + allocated_size(size) + offset_page;
}

void LongString::grow_to(size_t size) {
  if (size > capacity_) {
    data_ = static_cast<char*>(
        allocate_with([&] { return std::realloc(data_, allocated_size(size)); }));
    capacity_ = allocated_size(size);
  }
  std::memset(data_ + size_, 0, size - size_);
  size_ = size;
}

std::unique_ptr<Value> LongString::clone() const {
  return std::make_unique<LongString>(std::string_view(data_, size_), size_);
}

bool LongString::release_some(size_t pieces) {
  if (size_ < slow_to_free_bytes) return true;
  const size_t count = std::min(pieces * piece_bytes, size_ - returned_bytes_);
  return_to_system(data_ + returned_bytes_, count);
  returned_bytes_ += count;
  return returned_bytes_ == size_;
}

}  // namespace miniredis
