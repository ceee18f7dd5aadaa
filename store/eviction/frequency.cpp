#include "store/eviction/frequency.hpp"

namespace miniredis {
namespace {

constexpr int64_t whole_minutes(int64_t seconds) {
  return seconds / 60 - (seconds % 60 < 0 ? 1 : 0);
}

}  // namespace

void Frequency::tune(unsigned log_factor, unsigned decay_minutes) {
  log_factor_ = log_factor;
  decay_minutes_ = decay_minutes;
  minute_ = never;
}

void Frequency::follow(const AccessClock& clock) {
  const int64_t minute = whole_minutes(clock.second());
  if (minute == minute_) return;
  minute_ = minute;
  int64_t first_minute = minute + 1;
  for (Tick& start : period_starts_) {
    first_minute -= decay_minutes_;
    start = decay_minutes_ == 0 ? never : clock.start_of(first_minute * 60);
  }
}

unsigned Frequency::at(Millis time, const Usage& usage, const AccessClock& clock) const {
  if (decay_minutes_ == 0) return usage.counter;
  const int64_t idle_minutes =
      whole_minutes(whole_seconds(time)) - whole_minutes(clock.second_of(usage.last_use));
  const int64_t periods = std::clamp<int64_t>(idle_minutes / decay_minutes_, 0, usage.counter);
  return usage.counter - static_cast<unsigned>(periods);
}

}  // namespace miniredis
