#include "store/clock.hpp"

#include <algorithm>
#include <cstdlib>
#include <ctime>

namespace miniredis {
namespace {

constexpr Nanos smallest_step = 5 * nanos_per_milli;

Nanos read_clock(clockid_t id) {
  timespec time{};
  clock_gettime(id, &time);
  return time.tv_sec * 1'000'000'000 + time.tv_nsec;
}

/// INT64_MIN is left to mean `no_deadline`.
int64_t saturated(__int128_t value) {
  return static_cast<int64_t>(std::clamp<__int128_t>(value, INT64_MIN + 1, INT64_MAX));
}

}  // namespace

SystemClock::SystemClock()
    : phase_((read_clock(CLOCK_REALTIME) - read_clock(CLOCK_MONOTONIC)) % nanos_per_milli) {}

Nanos SystemClock::monotonic() const { return read_clock(CLOCK_MONOTONIC) + phase_; }
Nanos SystemClock::wall() const { return read_clock(CLOCK_REALTIME); }

uint64_t SystemClock::cycles() const {
#ifdef __x86_64__
  return __builtin_ia32_rdtsc();
#else
  return 0;
#endif
}

void WallOffset::notice_steps(Nanos monotonic) {
  if (std::abs(clock_.wall() - monotonic - offset_ * nanos_per_milli) > smallest_step) measure();
}

void WallOffset::measure() {
  // Being descheduled between two readings would look like a step.
  Nanos before = 0;
  Nanos difference = 0;
  do {
    before = clock_.monotonic();
    difference = clock_.wall() - before;
  } while (clock_.monotonic() - before > nanos_per_milli / 4);
  if (std::abs(difference - offset_ * nanos_per_milli) <= smallest_step) return;
  offset_ = (difference + nanos_per_milli / 2) / nanos_per_milli;
}

int64_t WallOffset::to_unix(Millis time) const { return saturated(__int128_t{time} + offset_); }

Millis WallOffset::from_unix(int64_t unix_millis) const {
  return saturated(__int128_t{unix_millis} - offset_);
}

}  // namespace miniredis
