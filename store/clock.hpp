#pragma once

#include <cstdint>
#include <ctime>

#include "store/handle.hpp"

namespace miniredis {

using Nanos = int64_t;
constexpr Nanos nanos_per_milli = 1'000'000;

class Clock {
 public:
  virtual ~Clock() = default;

  /// Never goes back, and runs on while the machine sleeps. Safe to call from any thread.
  virtual Nanos monotonic() const = 0;
  /// Since 1970; steps when someone sets the system's time.
  virtual Nanos wall() const = 0;

  /// How long the calling thread has run. It stands still while the process is stopped or starved.
  virtual Nanos cpu_time() const { return monotonic(); }

  /// A count that is cheaper to read and runs at a steady, unknown rate; 0 if there is none.
  virtual uint64_t cycles() const { return 0; }

  Millis now() const { return monotonic() / nanos_per_milli; }
};

class SystemClock final : public Clock {
 public:
  using GetTime = int (*)(clockid_t, timespec*);

  explicit SystemClock(GetTime get_time = clock_gettime);

  Nanos monotonic() const override;
  Nanos wall() const override;
  Nanos cpu_time() const override;
  uint64_t cycles() const override;

 private:
  Nanos read(clockid_t id) const;

  GetTime get_time_;
  Nanos phase_ = 0;  ///< Makes both clocks' milliseconds turn over together.
};

/// Ties deadlines, which are monotonic, to Unix time by one offset that changes only when the wall
/// clock steps. So an absolute deadline reads back exactly, and a step moves no deadline.
class WallOffset {
 public:
  explicit WallOffset(const Clock& clock) : clock_(clock) { measure(); }

  /// `monotonic` is a reading just taken.
  void notice_steps(Nanos monotonic);

  /// Both saturate.
  int64_t to_unix(Millis time) const;
  Millis from_unix(int64_t unix_millis) const;

 private:
  void measure();

  const Clock& clock_;
  int64_t offset_ = 0;
};

}  // namespace miniredis
