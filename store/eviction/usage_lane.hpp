#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstdint>

#include "store/eviction/access_clock.hpp"
#include "store/lanes.hpp"

namespace miniredis {

/// What is known of one key. All of it is kept under every policy, so that any may follow.
struct Usage {
  Tick last_use = 0;
  unsigned counter = 0;    ///< The LFU counter as of `last_use`, up to 255.
  unsigned reuse = 0;      ///< The adaptive policies' class, up to 3.
  unsigned size_log2 = 1;  ///< From 1 to 31.
};

/// The usage of 16 consecutive handles, in four bytes each.
///
/// A tick is stored as its distance from the lane's horizon, a moment a little in the future, in
/// a small floating-point format: the further back, the more low bits it loses. When the clock
/// passes the horizon, the next write moves the horizon on and restates the lane's stamps. So
/// stamps do not wrap, and idle keys need no sweep. Since it is the tick that is rounded and not
/// the distance, restating any number of times adds no error.
class UsageLane {
 public:
  bool has(unsigned place) const { return records_[place].size_log2 != 0; }

  bool empty() const {
    return std::none_of(records_.begin(), records_.end(),
                        [](Record record) { return record.size_log2 != 0; });
  }

  Usage get(unsigned place, Tick now) const {
    const Record record = records_[place];
    return {std::min(now, tick_of(record, horizon(now))), record.counter, record.reuse,
            record.size_log2};
  }

  void set(unsigned place, const Usage& usage, const AccessClock& clock) {
    Tick base = horizon(clock.now());
    // A horizon too far ahead was set for a much larger table, and would blur the order.
    if (static_cast<uint64_t>(base - clock.now()) >
        static_cast<uint64_t>(2 * clock.reach() + horizon_unit)) [[unlikely]] {
      base = move_horizon(clock);
    }
    records_[place] = pack(usage, base);
  }

  void erase(unsigned place) { records_[place] = {}; }

  /// Forced inline, or GCC takes it for a function without effects and drops the call.
  [[gnu::always_inline]] void prefetch(unsigned place) const {
    __builtin_prefetch(this);
    __builtin_prefetch(&records_[place]);
  }

  uint64_t number : lane_number_bits;

 private:
  static constexpr unsigned distance_bits = 12;
  static constexpr Tick max_distance = (1 << distance_bits) - 1;
  static constexpr unsigned max_scale = 31;
  static constexpr unsigned horizon_bits = 64 - lane_number_bits;
  static constexpr Tick horizon_unit = 2048;

  struct Record {
    uint32_t distance : distance_bits;  ///< From the horizon, in units of 2^scale ticks.
    uint32_t scale : 5;
    uint32_t counter : 8;
    uint32_t reuse : 2;
    uint32_t size_log2 : 5;  ///< 0 where there is no key.
  };

  static Tick tick_of(Record record, Tick horizon) {
    return ((horizon >> record.scale) - record.distance) << record.scale;
  }

  static Record pack(const Usage& usage, Tick horizon) {
    // Rounding both ends can add one to the distance; the allowance makes room for that.
    const auto span = static_cast<uint64_t>(horizon - usage.last_use);
    const uint64_t allowance = span >> (distance_bits - 1);
    const auto bits = static_cast<unsigned>(std::bit_width((span + allowance) | max_distance));
    const unsigned scale = std::min(bits - distance_bits, max_scale);
    const Tick distance = std::min((horizon >> scale) - (usage.last_use >> scale), max_distance);
    return {static_cast<uint32_t>(distance & max_distance), scale & max_scale, usage.counter & 255,
            usage.reuse & 3, usage.size_log2 & 31};
  }

  /// Only the horizon's low 47 bits are stored. It is the latest moment that they could mean.
  Tick horizon(Tick now) const {
    const Tick latest = now + 2 * AccessClock::max_reach;
    const Tick stored = static_cast<Tick>(horizon_) * horizon_unit;
    return latest - ((latest - stored) & ((horizon_unit << horizon_bits) - 1));
  }

  Tick move_horizon(const AccessClock& clock);

  uint64_t horizon_ : horizon_bits;
  std::array<Record, lane_width> records_;
};

static_assert(sizeof(UsageLane) == 8 + 4 * lane_width);

}  // namespace miniredis
