#include "store/compressed_form.hpp"

#include <array>
#include <bit>
#include <numeric>

namespace miniredis {
namespace {

static_assert(std::endian::native == std::endian::little);

/// Of 32 random bytes, about 16 have their high bit set, and 2 pairs are equal. Text has neither,
/// and binary records repeat their tags and zeros. The few random values that pass are caught
/// later.
bool looks_random(std::string_view bytes) {
  std::array<uint64_t, 4> words;
  int high_bits = 0;
  for (size_t i = 0; i < words.size(); ++i) {
    std::memcpy(&words[i], bytes.data() + (bytes.size() - 8) * (2 * i + 1) / 8, 8);
    high_bits += static_cast<int>((words[i] >> 7 & 0x0101010101010101) * 0x0101010101010101 >> 56);
  }
  if (high_bits < 8 || high_bits > 24) return false;
  // Each is compared with the 16 after it, in a ring, which the compiler does with vectors.
  std::array<uint8_t, 48> ring;
  std::memcpy(ring.data(), words.data(), 32);
  std::memcpy(&ring[32], words.data(), 16);
  std::array<uint8_t, 32> equals{};
#pragma GCC unroll 16
  for (size_t distance = 1; distance <= 16; ++distance) {
    for (size_t i = 0; i < equals.size(); ++i) equals[i] += ring[i] == ring[i + distance] ? 1 : 0;
  }
  return std::accumulate(equals.begin(), equals.end(), 0) <= 6;
}

}  // namespace

bool PlainForm::may_compress() const {
  // PFCOUNT is a read, and yet it writes its result into a HyperLogLog.
  return bytes.size() >= least_bytes && bytes.size() <= most_bytes && elements <= most_elements &&
         !bytes.starts_with("HYLL") && !looks_random(bytes);
}

}  // namespace miniredis
