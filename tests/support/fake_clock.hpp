#pragma once

#include "store/clock.hpp"

namespace miniredis {

/// Stands still until it is moved. It starts at Unix time 1,700,000,000.
class FakeClock final : public Clock {
 public:
  Nanos monotonic() const override { return monotonic_; }
  Nanos wall() const override { return monotonic_ + wall_offset_; }

  void advance(Millis elapsed) { monotonic_ += elapsed * nanos_per_milli; }
  void step_wall(Millis step) { wall_offset_ += step * nanos_per_milli; }

 private:
  Nanos monotonic_ = 5'000 * nanos_per_milli;
  Nanos wall_offset_ = 1'700'000'000'000 * nanos_per_milli - monotonic_;
};

}  // namespace miniredis
