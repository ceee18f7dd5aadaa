#pragma once

#include <cstdlib>
#include <memory>
#include <span>
#include <string_view>

namespace miniredis {

/// An argument that is read into an allocation of its own, so that the store can keep it without a
/// copy. It grows in few steps, each justified by the bytes that have arrived.
class LongWord {
 public:
  static constexpr size_t smallest = size_t{64} * 1024;
  using Allocation = std::unique_ptr<char, void (*)(void*)>;

  /// `start` is what has arrived of its `size` bytes.
  LongWord(std::string_view start, size_t size);

  /// Where to read to; `received` then says how much of it was filled.
  std::span<char> read_room();
  void received(size_t count) { received_ += count; }

  bool is_complete() const { return received_ == size_; }
  size_t missing_bytes() const { return size_ - received_; }
  std::string_view view() const { return {data_.get(), received_}; }
  size_t capacity() const { return capacity_; }

  /// The complete word, in memory from `malloc`.
  Allocation release() { return std::move(data_); }

 private:
  void grow();

  Allocation data_{nullptr, std::free};
  size_t size_;
  size_t received_;
  size_t capacity_ = 0;
};

}  // namespace miniredis
