#include "store/clock.hpp"

#include <doctest/doctest.h>

namespace miniredis {
namespace {

TEST_CASE("time asleep brings deadlines nearer, and is no step of the wall clock") {
  static time_t seconds_asleep = 0;
  const SystemClock clock([](clockid_t id, timespec* time) {
    time->tv_sec = id == CLOCK_REALTIME ? 1'700'000'000 : 100;
    if (id != CLOCK_MONOTONIC) time->tv_sec += seconds_asleep;
    return 0;
  });
  WallOffset wall(clock);
  const Millis deadline = clock.now() + 60'000;
  const int64_t unix_deadline = wall.to_unix(deadline);

  seconds_asleep += 50;
  wall.notice_steps(clock.monotonic());
  CHECK(deadline - clock.now() == 10'000);
  CHECK(wall.to_unix(deadline) == unix_deadline);
}

TEST_CASE("the wall clock is measured even if every reading is slow") {
  struct SlowClock final : Clock {
    mutable Nanos time = 0;
    Nanos monotonic() const override { return time += nanos_per_milli; }
    Nanos wall() const override { return time + 5000 * nanos_per_milli; }
  } const clock;
  CHECK(WallOffset(clock).to_unix(0) == 5000);
}

}  // namespace
}  // namespace miniredis
