#include "store/long_string.hpp"

#include <algorithm>
#include <atomic>
#include <cstdlib>
#include <cstring>
#include <utility>

#include "base/memory_reserve.hpp"
#include "base/pace.hpp"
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

LongString::~LongString() { take_back() ? std::free(data_) : shared_->become_orphan(); }

SharedText LongString::share(const SharedBytes::Tally& orphans) const {
  if (!shared_) shared_ = std::make_shared<SharedBytes>(data_, size_, orphans);
  return {shared_, shared_->view()};
}

/// False while the data is still being sent.
bool LongString::take_back() {
  if (!shared_) return true;
  if (shared_.use_count() > 1) return false;
  // The last reader may have been on another thread.
  std::atomic_thread_fence(std::memory_order_acquire);
  std::exchange(shared_, nullptr)->release();
  return true;
}

void LongString::unshare() {
  if (take_back()) return;
  data_ = static_cast<char*>(std::memcpy(allocate_string(size_, false), data_, size_));
  capacity_ = allocated_size(size_);
  std::exchange(shared_, nullptr)->become_orphan();
}

size_t LongString::bytes_for(size_t size) {
  // jemalloc starts a large allocation at a random offset, so it spans one more page.
  constexpr size_t offset_page = 4096;
  return allocated_size(sizeof(LongString)) + allocated_size(size) + offset_page;
}

void LongString::grow_to(size_t size) {
  unshare();
  if (size > capacity_) {
    data_ = static_cast<char*>(
        allocate_with([&] { return std::realloc(data_, allocated_size(size)); }));
    capacity_ = allocated_size(size);
  }
  std::memset(data_ + size_, 0, size - size_);
  size_ = size;
}

std::unique_ptr<Value> LongString::clone() const {
  auto copy = std::make_unique<LongString>(
      std::unique_ptr<char, void (*)(void*)>(allocate_string(size_, false), std::free), size_);
  for (size_t done = 0; done < size_; done += piece_bytes) {
    const size_t count = std::min(piece_bytes, size_ - done);
    std::memcpy(copy->data_ + done, data_ + done, count);
    Pace::step(Pace::work_for_bytes(count));
  }
  return copy;
}

bool LongString::release_some(size_t pieces) {
  if (size_ < slow_to_free_bytes || !take_back()) return true;
  const size_t count = std::min(pieces * piece_bytes, size_ - returned_bytes_);
  return_to_system(data_ + returned_bytes_, count);
  returned_bytes_ += count;
  return returned_bytes_ == size_;
}

}  // namespace miniredis
