#include "store/compressed_form.hpp"

#include <array>
#include <bit>

namespace miniredis {
namespace {

static_assert(std::endian::native == std::endian::little);

/// Of 32 random bytes, about 16 have their high bit set and 30 differ. Text has neither, and binary
/// records repeat their tags and zeros. The few random values that pass are caught later.
bool looks_random(std::string_view bytes) {
  std::array<uint64_t, 4> words;
  int high_bits = 0;
  for (size_t i = 0; i < words.size(); ++i) {
    std::memcpy(&words[i], bytes.data() + (bytes.size() - 8) * (2 * i + 1) / 8, 8);
    high_bits += static_cast<int>((words[i] >> 7 & 0x0101010101010101) * 0x0101010101010101 >> 56);
  }
  if (high_bits < 8 || high_bits > 24) return false;
  std::array<bool, 256> is_seen{};
  int repeats = 0;
  for (const uint8_t byte : std::bit_cast<std::array<uint8_t, sizeof words>>(words)) {
    repeats += is_seen[byte] ? 1 : 0;
    is_seen[byte] = true;
  }
  return repeats <= 5;
}

}  // namespace

bool PlainForm::may_compress() const {
  // PFCOUNT is a read, and yet it writes its result into a HyperLogLog.
  return bytes.size() >= least_bytes && bytes.size() <= most_bytes && elements <= most_elements &&
         !bytes.starts_with("HYLL") && !looks_random(bytes);
}

}  // namespace miniredis
