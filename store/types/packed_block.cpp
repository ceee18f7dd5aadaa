#include "store/types/packed_block.hpp"

#include <cstring>

#include "base/assert.hpp"

namespace miniredis {

PackedBlock::PackedBlock(const PackedBlock& other) {
  if (other.length() == 0) return;
  std::memcpy(splice(0, 0, other.length(), other.count()), other.data_, other.length());
}

uint8_t* PackedBlock::splice(size_t offset, size_t removed, size_t added, size_t new_count) {
  MINIREDIS_ASSERT(offset + removed <= length() && new_count <= max_count);
  const size_t tail = length() - offset - removed;
  const size_t new_length = offset + added + tail;
  if (new_length == 0) {
    *this = PackedBlock();
    return nullptr;
  }
  const bool stays = shape_.is_borrowed ? CellForm::holds(new_length, new_count)
                                        : allocated_size(new_length) == bytes();
  if (!stays) {
    auto* const moved = static_cast<uint8_t*>(BlockHeap::instance().allocate(new_length));
    if (offset > 0) std::memcpy(moved, data_, offset);
    if (tail > 0) std::memcpy(moved + offset + added, data_ + offset + removed, tail);
    release();
    data_ = moved;
  } else if (added != removed) {
    std::memmove(data_ + offset + added, data_ + offset + removed, tail);
  }
  shape_ = {new_length & max_length, new_count & max_count, stays && shape_.is_borrowed};
  return data_ + offset;
}

}  // namespace miniredis
