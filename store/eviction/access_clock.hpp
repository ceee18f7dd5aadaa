#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "store/chunked_vector.hpp"
#include "store/handle.hpp"

namespace miniredis {

/// A moment on the access clock. Moments before its start are negative.
using Tick = int64_t;

/// A clock that ticks once per access, so that it orders accesses at any request rate, and that
/// remembers roughly when each tick happened.
///
/// Every second also starts on a round tick of its own, busy or not. A tick that has lost its low
/// bits therefore still falls in the right second, and every past second has a tick to name it.
class AccessClock {
 public:
  Tick now() const { return now_; }
  Tick tick() { return ++now_; }

  /// Brings the clock up to `time`, for a table of that many keys. Time never runs backwards.
  void advance(Millis time, size_t keys);

  /// How far ahead of now a lane should put its horizon. Further is cheaper, and less exact.
  Tick reach() const { return reach_; }
  static constexpr Tick max_reach = Tick{1} << 24;

  /// The second of the last `advance`.
  int64_t second() const { return marks_.empty() ? 0 : marks_.back().second; }
  /// Exact for the last minute, and within 3% of the time since then for older ticks.
  int64_t second_of(Tick tick) const;
  /// The first tick of a second.
  Tick start_of(int64_t second) const;

  size_t bytes() const { return capacity_bytes(marks_); }

 private:
  /// Where a second starts. Time is taken to pass evenly between two marks.
  struct Mark {
    Tick tick;
    int64_t second;
  };

  void mark(int64_t second);
  void thin_marks();

  Tick now_ = 0;
  Tick reach_ = 0;
  std::vector<Mark> marks_;
};

/// The second that a time falls in.
constexpr int64_t whole_seconds(Millis time) { return time / 1000 - (time % 1000 < 0 ? 1 : 0); }

}  // namespace miniredis
