#pragma once

#include <algorithm>
#include <array>
#include <cstdint>

#include "store/eviction/access_clock.hpp"
#include "store/eviction/usage_lane.hpp"

namespace miniredis {

/// The rules of the LFU counter. It rises ever less readily as it grows, so that eight bits span
/// millions of accesses, and falls by one for each decay period in which the key is not used.
///
/// The counter alone ranks keys badly. Fast traffic turns a cache over many times in one decay
/// period, so keys that were once popular fill it, and new ones leave before their second use.
/// Keys are therefore ranked as LRU ranks them, by idle ticks, but a higher counter buys a key
/// patience: it may be idle that many times as long as a key used once. Patience grows with the
/// logarithm of the uses, so that even the most popular key soon leaves once its traffic has.
///
/// Taking a step off the counter every so many ticks would need a period that suits the cache's
/// size, its hit ratio and the ticks that quiet seconds add. In a ratio, all of those cancel.
class Frequency {
 public:
  /// A new key starts above zero, to outlast keys that have decayed.
  static constexpr unsigned initial = 5;
  static constexpr unsigned maximum = 255;

  Frequency() { tune(log_factor_, decay_minutes_); }

  /// A decay period of 0 turns decay off.
  void tune(unsigned log_factor, unsigned decay_minutes);

  /// If not, nothing may age a key, and the counter alone must rank it.
  bool decays() const { return decay_minutes_ != 0; }

  /// Must follow every `AccessClock::advance`.
  void follow(const AccessClock& clock);

  /// The counter at the clock's time. Cheap enough for every access.
  unsigned current(const Usage& usage) const {
    unsigned periods = 0;
    while (periods < usage.counter && usage.last_use < period_starts_[periods]) ++periods;
    return usage.counter - periods;
  }

  /// The counter at a time that the clock may not have reached.
  unsigned at(Millis time, const Usage& usage, const AccessClock& clock) const;

  /// Positive, and lowest for the key that should go first.
  float worth(const Usage& usage, Tick now) const {
    return patience_[current(usage)] / static_cast<float>(now - usage.last_use + 1);
  }

  /// The counter after one more access, given 32 random bits.
  unsigned raised(unsigned counter, uint32_t chance) const {
    const uint64_t odds = uint64_t{std::max(counter, initial) - initial} * log_factor_ + 1;
    const bool rises = static_cast<__uint128_t>(odds) * chance <= UINT32_MAX;
    return std::min(counter + (rises ? 1 : 0), maximum);
  }

 private:
  static constexpr int64_t never = INT64_MIN;

  unsigned log_factor_ = 10;
  unsigned decay_minutes_ = 1;
  int64_t minute_ = never;  ///< When `period_starts_` was worked out.
  /// A key last used before element n has lost more than n.
  std::array<Tick, maximum> period_starts_{};
  std::array<float, maximum + 1> patience_{};  ///< By counter.
};

}  // namespace miniredis
