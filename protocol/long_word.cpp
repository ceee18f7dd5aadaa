#include "protocol/long_word.hpp"

#include <algorithm>
#include <new>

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
  char* const old = data_.release();
  auto* const grown = static_cast<char*>(std::realloc(old, capacity));
  data_.reset(grown != nullptr ? grown : old);
  if (grown == nullptr) throw std::bad_alloc();
  capacity_ = capacity;
}

}  // namespace miniredis
