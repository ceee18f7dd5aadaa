#pragma once

#include "store/cycle_clock.hpp"

namespace miniredis {

/// Times commands with one reading of the clock each: when one ends, the next begins.
class Stopwatch {
 public:
  explicit Stopwatch(const Clock& clock) : clock_(clock) {}

  /// Reads the clock, so that the time until now is not charged to the next command.
  Nanos restart() { return last_reading_ = clock_.read(); }
  /// The same, but cheaper and a little less exact.
  Nanos lap() { return last_reading_ = clock_.estimate(); }
  Nanos last_reading() const { return last_reading_; }

 private:
  CycleClock clock_;
  Nanos last_reading_ = 0;
};

}  // namespace miniredis
