#include "store/eviction/usage_lane.hpp"

#include <doctest/doctest.h>

#include "store/random.hpp"

namespace miniredis {
namespace {

TEST_CASE("a stamp loses under a thousandth of its age, however often it is restated") {
  Random random(1);
  AccessClock clock;
  Millis now = 0;
  clock.advance(now, 1);
  UsageLane lane{};
  std::array<Tick, lane_width> truth{};
  for (int round = 0; round < 5000; ++round) {
    now += static_cast<Millis>(random.below(uint64_t{1} << random.below(22)));
    clock.advance(now, 1);
    // The higher places are seldom written, and so grow old.
    const auto written = static_cast<unsigned>(std::countr_zero(random.next()) % lane_width);
    truth[written] = clock.tick();
    lane.set(written, {truth[written], 255, 3, 31}, clock);

    for (unsigned place = 0; place < lane_width; ++place) {
      REQUIRE(lane.has(place) == (truth[place] != 0));
      if (!lane.has(place)) continue;
      const Tick stored = lane.get(place, clock.now()).last_use;
      REQUIRE(stored <= truth[place]);
      REQUIRE(truth[place] - stored <= (clock.now() - truth[place]) / 1000 + 2);
    }
  }
}

TEST_CASE("stamps stay right when the clock outgrows the stored horizon") {
  constexpr size_t keys = 10'000'000;
  constexpr Millis month = Millis{30} * 86'400'000;
  AccessClock clock;
  Millis now = 0;
  clock.advance(now, keys);
  UsageLane lane{};
  while (clock.now() < Tick{1} << 48) {
    const Tick earlier = clock.tick();
    lane.set(0, {.last_use = earlier}, clock);
    REQUIRE(clock.second_of(lane.get(0, clock.now()).last_use) == now / 1000);

    now += month;
    clock.advance(now, keys);
    lane.set(1, {.last_use = clock.tick()}, clock);
    REQUIRE(lane.get(0, clock.now()).last_use <= earlier);
    REQUIRE(earlier - lane.get(0, clock.now()).last_use < (clock.now() - earlier) / 1000);
  }
}

}  // namespace
}  // namespace miniredis
