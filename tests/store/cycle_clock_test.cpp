#include "store/cycle_clock.hpp"

#include <doctest/doctest.h>

#include <initializer_list>

namespace miniredis {
namespace {

struct Processor final : Clock {
  Nanos time = 1000;
  uint64_t counter = 7;

  Nanos monotonic() const override { return time; }
  Nanos wall() const override { return time; }
  uint64_t cycles() const override { return counter; }

  void run(Nanos nanos) {
    time += nanos;
    counter += 4 * nanos;
  }
};

struct Calibrated {
  Processor processor;
  CycleClock clock{processor};
  Nanos start = 0;

  Calibrated() {
    processor.run(200 * nanos_per_milli);
    start = clock.read();
  }
};

TEST_CASE_FIXTURE(Calibrated, "a short time is reckoned from cycles, and a long one is read") {
  processor.counter += 4000;
  CHECK(clock.estimate() == start + 1000);
  processor.run(nanos_per_milli);
  CHECK(clock.estimate() == processor.time);
}

TEST_CASE_FIXTURE(Calibrated, "time does not run back after an estimate that was ahead") {
  processor.counter += 4000;
  clock.estimate();
  CHECK(clock.read() == start + 1000);
}

TEST_CASE_FIXTURE(Calibrated, "a counter that jumps either way is not believed") {
  for (const int64_t jump : {int64_t{-1}, int64_t{1} << 40}) {
    processor.time += 50;
    processor.counter += jump;
    CHECK(clock.estimate() == processor.time);
  }
}

TEST_CASE("without a cycle counter every estimate is a reading") {
  Processor processor;
  CycleClock clock(processor);
  for (int step = 0; step < 10; ++step) {
    processor.time += 60 * nanos_per_milli;
    CHECK(clock.estimate() == processor.time);
  }
}

}  // namespace
}  // namespace miniredis
