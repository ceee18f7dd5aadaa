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

  /// `reads` is a running total of those that met a compressed value.
  void note_reads(uint64_t reads, Millis now) {
    if (now - noted_at_ < 1000) return;
    const uint64_t lately = (reads - std::min(reads, noted_reads_)) * 1000 / (now - noted_at_);
    reads_per_second_ = std::max(lately, reads_per_second_ * 7 / 8);
    noted_reads_ = reads;
    noted_at_ = now;
  }
  /// How long a value that has been used stays plain, if there is room. The more time goes to
  /// expanding, the longer, or lukewarm values would go back and forth.
  int64_t idle_seconds() const {
    return static_cast<int64_t>(std::clamp<uint64_t>(reads_per_second_ / 2000, 5, 60));
  }

  size_t bytes() const { return traces_.capacity() * sizeof(uint32_t); }

 private:
  static constexpr Millis time_unit = 256;
  static constexpr Millis hot_within = 2048;

  std::vector<uint32_t> traces_;
  uint64_t reads_per_second_ = 0;
  uint64_t noted_reads_ = 0;
  Millis noted_at_ = 0;
};

}  // namespace miniredis
