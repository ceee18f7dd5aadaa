#include "store/eviction/frequency.hpp"

#include <cmath>

namespace miniredis {
namespace {

/// More gains hits while popularity is stable, and loses them when it shifts.
constexpr double patience_per_doubling = 2;

constexpr int64_t whole_minutes(int64_t seconds) {
  return seconds / 60 - (seconds % 60 < 0 ? 1 : 0);
}

/// Goes by the uses that a counter stands for, so that it means the same under any log factor.
double patience_of(unsigned counter, unsigned log_factor) {
  const double steps = static_cast<double>(counter) - Frequency::initial;
  if (steps < 0) return std::exp2(steps);  // It has decayed to less than a new key's.
  // The use that made the key, and the sum of the odds in `raised` for each step since.
  const double uses = 1 + steps + log_factor * steps * (steps - 1) / 2;
  return 1 + patience_per_doubling * std::log2(uses);
}

}  // namespace

void Frequency::tune(unsigned log_factor, unsigned decay_minutes) {
  log_factor_ = log_factor;
  decay_minutes_ = decay_minutes;
  minute_ = never;
  for (unsigned counter = 0; counter <= maximum; ++counter) {
    patience_[counter] = static_cast<float>(patience_of(counter, log_factor));
  }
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
