#include "store/clock.hpp"

#include <algorithm>
#include <cstdlib>

namespace miniredis {
namespace {

constexpr Nanos smallest_step = 5 * nanos_per_milli;
constexpr int max_measurements = 8;

/// INT64_MIN is left to mean `no_deadline`.
int64_t saturated(__int128_t value) {
  return static_cast<int64_t>(std::clamp<__int128_t>(value, INT64_MIN + 1, INT64_MAX));
}

}  // namespace

SystemClock::SystemClock(GetTime get_time)
    : get_time_(get_time),
      phase_((read(CLOCK_REALTIME) - read(CLOCK_BOOTTIME)) % nanos_per_milli) {}

Nanos SystemClock::read(clockid_t id) const {
  timespec time{};
  get_time_(id, &time);
  return time.tv_sec * 1'000'000'000 + time.tv_nsec;
}

/// CLOCK_MONOTONIC stands still while the machine sleeps, which would prolong every TTL.
Nanos SystemClock::monotonic() const { return read(CLOCK_BOOTTIME) + phase_; }
Nanos SystemClock::wall() const { return read(CLOCK_REALTIME); }
Nanos SystemClock::cpu_time() const { return read(CLOCK_THREAD_CPUTIME_ID); }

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
  // Being descheduled between two readings would look like a step, so the closest pair counts.
  Nanos difference = 0;
  Nanos least_gap = INT64_MAX;
  for (int i = 0; i < max_measurements && least_gap > nanos_per_milli / 4; ++i) {
    const Nanos before = clock_.monotonic();
    const Nanos wall = clock_.wall();
    if (const Nanos gap = clock_.monotonic() - before; gap < least_gap) {
      least_gap = gap;
      difference = wall - before;
    }
  }
  if (std::abs(difference - offset_ * nanos_per_milli) <= smallest_step) return;
  offset_ = (difference + nanos_per_milli / 2) / nanos_per_milli;
}

int64_t WallOffset::to_unix(Millis time) const { return saturated(__int128_t{time} + offset_); }

Millis WallOffset::from_unix(int64_t unix_millis) const {
  return saturated(__int128_t{unix_millis} - offset_);
}

}  // namespace miniredis
