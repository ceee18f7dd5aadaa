#pragma once

#include <cstddef>
#include <cstdint>
#include <utility>

#include "store/allocator.hpp"

namespace miniredis {

/// A run of bytes and a count of what they encode, in one allocation behind one pointer. It keeps
/// no spare capacity beyond what the allocator rounds up to, and none at all when it is empty.
class PackedBlock {
 public:
  static constexpr size_t header_bytes = 8;
  static constexpr size_t max_count = (size_t{1} << 24) - 1;

  PackedBlock() = default;
  PackedBlock(const PackedBlock& other);
  PackedBlock(PackedBlock&& other) noexcept : header_(std::exchange(other.header_, nullptr)) {}
  PackedBlock& operator=(PackedBlock other) noexcept {
    std::swap(header_, other.header_);
    return *this;
  }
  ~PackedBlock();

  size_t count() const { return header_ == nullptr ? 0 : header_->count; }
  size_t length() const { return header_ == nullptr ? 0 : header_->length; }
  size_t bytes() const { return bytes_for(length()); }
  /// The block must not be empty.
  const uint8_t* data() const { return reinterpret_cast<const uint8_t*>(header_ + 1); }

  /// Replaces `removed` bytes at `offset` with `added` ones, which it returns to be filled in.
  uint8_t* splice(size_t offset, size_t removed, size_t added, size_t new_count);

  static size_t bytes_for(size_t length) {
    return length == 0 ? 0 : allocated_size(header_bytes + length);
  }

 private:
  struct Header {
    uint64_t length : 40;
    uint64_t count : 24;
  };
  static_assert(sizeof(Header) == header_bytes);

  Header* header_ = nullptr;
};

}  // namespace miniredis
