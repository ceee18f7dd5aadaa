#include "store/types/packed_integers.hpp"

#include <algorithm>
#include <bit>
#include <cstring>

namespace miniredis {
namespace {

static_assert(std::endian::native == std::endian::little);

size_t width_of(int64_t value) {
  return std::bit_width(static_cast<uint64_t>(value < 0 ? ~value : value)) / 8 + 1;
}

}  // namespace

int64_t PackedIntegers::read(size_t index, size_t width) const {
  // One load of the eight bytes that end with the integer, where there are so many.
  const size_t end = (index + 1) * width;
  int64_t high_bytes = 0;
  if (end >= sizeof high_bytes) {
    std::memcpy(&high_bytes, block_.data() + end - sizeof high_bytes, sizeof high_bytes);
  } else {
    std::memcpy(reinterpret_cast<char*>(&high_bytes + 1) - end, block_.data(), end);
  }
  return high_bytes >> (64 - width * 8) % 64;
}

size_t PackedIntegers::lower_bound(int64_t value) const {
  const size_t each = width();
  size_t low = 0;
  for (size_t high = size(); low < high;) {
    const size_t middle = (low + high) / 2;
    if (read(middle, each) < value) {
      low = middle + 1;
    } else {
      high = middle;
    }
  }
  return low;
}

bool PackedIntegers::contains(int64_t value) const {
  const size_t index = lower_bound(value);
  return index < size() && (*this)[index] == value;
}

bool PackedIntegers::insert(int64_t value) {
  const size_t index = lower_bound(value);
  if (index < size() && (*this)[index] == value) return false;
  const size_t each = std::max(width(), width_of(value));
  if (each > width()) widen(each);
  std::memcpy(block_.splice(index * each, 0, each, size() + 1), &value, each);
  return true;
}

bool PackedIntegers::erase(int64_t value) {
  const size_t index = lower_bound(value);
  if (index == size() || (*this)[index] != value) return false;
  block_.splice(index * width(), width(), 0, size() - 1);
  return true;
}

void PackedIntegers::widen(size_t new_width) {
  PackedBlock wider;
  uint8_t* out = wider.splice(0, 0, size() * new_width, size());
  for (size_t index = 0; index < size(); ++index) {
    const int64_t value = (*this)[index];
    std::memcpy(out + index * new_width, &value, new_width);
  }
  block_ = std::move(wider);
}

}  // namespace miniredis
