#include "protocol/long_word.hpp"

#include <algorithm>

#include "base/memory_reserve.hpp"

namespace miniredis {

LongWord::LongWord(std::string_view start, size_t size) : size_(size), received_(start.size()) {
  grow();
  start.copy(data_.get(), start.size());
}

std::span<char> LongWord::read_room() {
  if (received_ == capacity_) grow();
  return {data_.get() + received_, capacity_ - received_};
}

void LongWord::grow() {
  constexpr size_t first_capacity = 64;
  const size_t capacity = std::min(size_, std::max(received_ * 8, first_capacity));
  void* const grown = allocate_with([&] { return std::realloc(data_.get(), capacity); });
  static_cast<void>(data_.release());  // NOLINT(bugprone-unused-return-value): realloc took it.
  data_.reset(static_cast<char*>(grown));
  capacity_ = capacity;
}

}  // namespace miniredis
