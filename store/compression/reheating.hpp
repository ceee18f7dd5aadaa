#pragma once

#include <algorithm>
#include <bit>
#include <cstdint>
#include <vector>

#include "store/handle.hpp"

namespace miniredis {

/// Tells which compressed values have turned hot: those that are read twice within about two
/// seconds. Each read overwrites another's trace, so under heavy reading only the hottest qualify.
class Reheating {
 public:
  /// Takes half a byte for each.
  void size_for(size_t compressed_values) {
    const size_t size = compressed_values == 0 ? 0 : std::bit_ceil(compressed_values / 8 + 256);
    if (size > traces_.size() || size * 4 <= traces_.size()) traces_ = std::vector<uint32_t>(size);
  }

  bool is_second_read(Handle handle, Millis now) {
    if (traces_.empty()) return false;
    const uint64_t hash = (static_cast<uint64_t>(handle) + 1) * 0x9E3779B97F4A7C15;
    uint32_t& trace = traces_[hash >> 32 & (traces_.size() - 1)];
    // The low half names the value, and the high half is the time.
    const auto mine = static_cast<uint32_t>((hash >> 16 & 0xFFFF) | now / time_unit << 16);
    const uint32_t since = mine - trace;
    trace = mine;
    return (since & 0xFFFF) == 0 && since >> 16 <= hot_within / time_unit;
  }

  size_t bytes() const { return traces_.capacity() * sizeof(uint32_t); }

 private:
  static constexpr Millis time_unit = 256;
  static constexpr Millis hot_within = 2048;

  std::vector<uint32_t> traces_;
};

}  // namespace miniredis
