#pragma once

#include <array>
#include <cstddef>
#include <memory>
#include <vector>

#include "store/allocator.hpp"

namespace miniredis {

/// The heap bytes behind a vector, at allocated size.
template <class T>
size_t capacity_bytes(const std::vector<T>& items) {
  return allocated_size(items.capacity() * sizeof(T));
}

/// Gives memory back once a vector is mostly unused, seldom enough to stay amortized O(1).
template <class T>
void shrink_if_sparse(std::vector<T>& items) {
  if (items.size() * 4 <= items.capacity()) items.shrink_to_fit();
}

/// An array that grows and shrinks 4 KiB at a time, so that it neither pauses to copy itself nor
/// holds twice what it needs. Elements never move. An empty one owns no memory.
template <class T>
class ChunkedVector {
 public:
  T& operator[](size_t index) { return (*chunks_[index / per_chunk])[index % per_chunk]; }
  const T& operator[](size_t index) const {
    return (*chunks_[index / per_chunk])[index % per_chunk];
  }
  T& back() { return (*this)[size_ - 1]; }

  T& push_back(const T& item) {
    if (size_ == chunks_.size() * per_chunk) {
      chunks_.push_back(std::make_unique_for_overwrite<Chunk>());
    }
    return (*this)[size_++] = item;
  }

  void pop_back() {
    --size_;
    // Half a chunk of slack keeps a size that hovers at a boundary from allocating every time.
    if (size_ == 0 || chunks_.size() * per_chunk - size_ >= per_chunk + per_chunk / 2) {
      chunks_.pop_back();
      shrink_if_sparse(chunks_);
    }
  }

  bool empty() const { return size_ == 0; }
  size_t size() const { return size_; }
  size_t bytes() const {
    return chunks_.size() * allocated_size(sizeof(Chunk)) + capacity_bytes(chunks_);
  }

 private:
  static constexpr size_t per_chunk = 4096 / sizeof(T);
  using Chunk = std::array<T, per_chunk>;

  std::vector<std::unique_ptr<Chunk>> chunks_;
  size_t size_ = 0;
};

}  // namespace miniredis
