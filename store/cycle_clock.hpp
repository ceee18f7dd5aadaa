#pragma once

#include <cstdint>

#include "store/clock.hpp"

namespace miniredis {

/// Monotonic time for a thread that asks for it after every command.
///
/// Reading the clock waits for all earlier instructions, which costs a pipelined GET a tenth of its
/// time. So for some tens of microseconds after a true reading, time is reckoned from the
/// processor's cycle counter instead. A counter that jumps or changes speed can mislead it by no
/// more than that span.
class CycleClock {
 public:
  explicit CycleClock(const Clock& clock) : clock_(clock) {}

  /// Neither ever gives less than the last that either gave.
  Nanos read();
  Nanos estimate() {
    const uint64_t cycles = clock_.cycles() - reading_.cycles;
    if (cycles >= trusted_cycles_) return read();
    return advance_to(reading_.time + static_cast<Nanos>(cycles * rate_ >> rate_bits));
  }

 private:
  static constexpr unsigned rate_bits = 20;

  struct Reading {
    Nanos time = 0;
    uint64_t cycles = 0;
  };

  void calibrate();
  Nanos advance_to(Nanos time) { return latest_ = time > latest_ ? time : latest_; }

  const Clock& clock_;
  Reading reading_{clock_.monotonic(), clock_.cycles()};
  Reading calibrated_at_ = reading_;
  uint64_t rate_ = 0;  ///< Nanoseconds per cycle, with `rate_bits` after the point.
  uint64_t trusted_cycles_ = 0;
  Nanos latest_ = reading_.time;
};

}  // namespace miniredis
