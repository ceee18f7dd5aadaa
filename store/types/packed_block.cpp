#include "store/types/packed_block.hpp"

#include <cstring>
#include <new>

#include "base/assert.hpp"

namespace miniredis {

PackedBlock::PackedBlock(const PackedBlock& other) {
  if (other.header_ == nullptr) return;
  header_ = static_cast<Header*>(::operator new(other.bytes()));
  std::memcpy(header_, other.header_, header_bytes + other.length());
}

PackedBlock::~PackedBlock() { ::operator delete(header_); }

uint8_t* PackedBlock::splice(size_t offset, size_t removed, size_t added, size_t new_count) {
  MINIREDIS_ASSERT(offset + removed <= length() && new_count <= max_count);
  const size_t tail = length() - offset - removed;
  const size_t new_length = offset + added + tail;
  if (new_length == 0) {
    ::operator delete(std::exchange(header_, nullptr));
    return nullptr;
  }
  Header* const old = header_;
  if (old == nullptr || bytes_for(new_length) != bytes()) {
    header_ = new (::operator new(bytes_for(new_length))) Header{};
    if (old != nullptr) std::memcpy(header_ + 1, old + 1, offset);
  }
  uint8_t* const gap = reinterpret_cast<uint8_t*>(header_ + 1) + offset;
  if (old != nullptr && (old != header_ || added != removed)) {
    std::memmove(gap + added, reinterpret_cast<const uint8_t*>(old + 1) + offset + removed, tail);
  }
  if (old != header_) ::operator delete(old);
  *header_ = {.length = new_length & ((uint64_t{1} << 40) - 1), .count = new_count & max_count};
  return gap;
}

}  // namespace miniredis
