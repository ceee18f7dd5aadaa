#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string_view>

/// Strings as arrays of bits. Bit 0 is the highest bit of the first byte.
namespace miniredis {

/// Both ends are included, and lie within the string.
struct BitRange {
  uint64_t first = 0;
  uint64_t last = 0;
};

enum class BitOperation : uint8_t { all_of, any_of, odd_of, inverse };

/// `width` bits (1 to 64), highest first. Bits beyond the end are zero.
uint64_t read_bits(std::string_view bytes, uint64_t offset, unsigned width);
/// Stores the low `width` bits of `value`. They must lie within `bytes`.
void write_bits(std::span<char> bytes, uint64_t offset, unsigned width, uint64_t value);

uint64_t count_set_bits(std::string_view bytes, BitRange range);
std::optional<uint64_t> find_bit(std::string_view bytes, BitRange range, bool wanted);

/// `result` is as long as the longest source, and shorter ones count as padded with zeros.
/// `inverse` takes one source, and the others at least one.
void combine_bits(BitOperation operation, std::span<const std::string_view> sources,
                  std::span<char> result);

}  // namespace miniredis
