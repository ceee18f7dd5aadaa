#pragma once

#include <bit>
#include <cstddef>
#include <cstdint>

/// Numbers at seven bits a byte, lowest first. A byte's top bit says that another follows.
namespace miniredis {

constexpr size_t varint_size(uint64_t number) { return (std::bit_width(number | 1) + 6) / 7; }

/// These move `at` past the number.
inline void put_varint(char*& at, uint64_t number) {
  for (; number >= 0x80; number >>= 7) *at++ = static_cast<char>(number | 0x80);
  *at++ = static_cast<char>(number);
}

inline uint64_t take_varint(const char*& at) {
  uint64_t number = 0;
  for (int shift = 0;; shift += 7) {
    const auto byte = static_cast<uint8_t>(*at++);
    number |= uint64_t{byte & 0x7fU} << shift;
    if (byte < 0x80) return number;
  }
}

}  // namespace miniredis
