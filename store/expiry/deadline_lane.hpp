#pragma once

#include <algorithm>
#include <array>
#include <cstdint>

#include "store/handle.hpp"
#include "store/lanes.hpp"

namespace miniredis {

/// A deadline in 48 bits, ordered like the deadline itself: exact for 4,400 years either side of
/// the clock's zero, and the nearer end of that range otherwise. Never 0.
using PackedDeadline = uint64_t;
constexpr Millis deadline_range = (Millis{1} << 47) - 1;

constexpr PackedDeadline pack_deadline(Millis deadline) {
  return static_cast<PackedDeadline>(std::clamp(deadline, -deadline_range, deadline_range) +
                                     deadline_range + 1);
}

/// A deadline that was too far off reads back as the last possible one, so it is never early.
constexpr Millis unpack_deadline(PackedDeadline packed) {
  const Millis deadline = static_cast<Millis>(packed) - deadline_range - 1;
  return deadline == deadline_range ? INT64_MAX : deadline;
}

/// The deadlines of 16 consecutive handles; 0 where there is none.
struct DeadlineLane {
  /// Bit n stands for place n.
  using Places = uint16_t;

  uint32_t number : lane_number_bits;
  uint32_t soonest_place : 4;
  uint32_t heap_position;
  std::array<uint16_t, lane_width> high;
  std::array<uint32_t, lane_width> low;

  PackedDeadline at(unsigned place) const { return uint64_t{high[place]} << 32 | low[place]; }

  void set(unsigned place, PackedDeadline deadline) {
    high[place] = static_cast<uint16_t>(deadline >> 32);
    low[place] = static_cast<uint32_t>(deadline);
  }

  /// The place of the soonest deadline outside `skipped`, or `lane_width` if there is none.
  unsigned find_soonest(Places skipped = 0) const {
    // Each place rides in the low bits of its deadline, which makes this a plain minimum.
    constexpr uint64_t none = UINT64_MAX;
    uint64_t best = none;
    for (unsigned place = 0; place < lane_width; ++place) {
      const bool counts = at(place) != 0 && (skipped >> place & 1) == 0;
      best = std::min(best, counts ? at(place) * lane_width + place : none);
    }
    return best == none ? lane_width : static_cast<unsigned>(best % lane_width);
  }
};

}  // namespace miniredis
