#include "store/eviction/access_clock.hpp"

#include <algorithm>
#include <bit>

namespace miniredis {
namespace {

constexpr Tick min_reach = 1024;
constexpr size_t reach_per_key = 4;

/// A second takes at least this many ticks, and more than a fresh stamp can lose.
constexpr Tick ticks_per_second(Tick reach) { return std::max<Tick>(1024, reach / 1024); }
constexpr Tick ticks_per_second_before_start = ticks_per_second(AccessClock::max_reach);

/// A longer silence takes no more ticks than this one, which leaves stamps their range.
constexpr int64_t max_silent_seconds = int64_t{1} << 22;

/// Marks may be this many times closer to each other than they are to the present.
constexpr int64_t mark_precision = 32;
constexpr size_t marks_between_thinnings = 32;

/// `value * numerator / denominator`, without overflow on the way.
int64_t scaled(int64_t value, int64_t numerator, int64_t denominator) {
  return static_cast<int64_t>(static_cast<__int128_t>(value) * numerator / denominator);
}

}  // namespace

void AccessClock::advance(Millis time, size_t keys) {
  reach_ = std::clamp(static_cast<Tick>(std::bit_ceil(keys * reach_per_key)), min_reach, max_reach);
  const int64_t present = whole_seconds(time);
  if (marks_.empty()) mark(present);
  if (present <= second()) return;

  const Tick step = ticks_per_second(reach_);
  now_ = (now_ / step + 1) * step;
  mark(second() + 1);
  if (present == second()) return;
  now_ += std::min(present - second(), max_silent_seconds) * step;
  mark(present);
}

int64_t AccessClock::second_of(Tick tick) const {
  if (marks_.empty() || tick >= marks_.back().tick) return second();
  if (tick < 0) return marks_.front().second - 1 + (tick + 1) / ticks_per_second_before_start;
  const auto after = std::partition_point(marks_.begin(), marks_.end(),
                                          [&](const Mark& mark) { return mark.tick <= tick; });
  const Mark& before = after[-1];
  return before.second +
         scaled(tick - before.tick, after->second - before.second, after->tick - before.tick);
}

Tick AccessClock::start_of(int64_t second) const {
  if (marks_.empty()) return 0;
  if (second >= marks_.back().second) return marks_.back().tick;
  if (second < marks_.front().second) {
    return (second - marks_.front().second) * ticks_per_second_before_start;
  }
  const auto after = std::partition_point(marks_.begin(), marks_.end(),
                                          [&](const Mark& mark) { return mark.second <= second; });
  const Mark& before = after[-1];
  // Measured back from the later mark, so that it rounds up into the second.
  return after->tick -
         scaled(after->second - second, after->tick - before.tick, after->second - before.second);
}

void AccessClock::mark(int64_t second) {
  if (marks_.size() == marks_.capacity()) {
    thin_marks();
    marks_.reserve(marks_.size() + marks_between_thinnings);
  }
  marks_.push_back({now_, second});
}

/// What is left grows with the logarithm of the uptime: some 700 marks after a year.
void AccessClock::thin_marks() {
  if (marks_.size() < 3) return;
  size_t kept = 1;
  for (size_t i = 1; i + 1 < marks_.size(); ++i) {
    const int64_t next = marks_[i + 1].second;
    const int64_t gap_without = next - marks_[kept - 1].second;
    if (gap_without * mark_precision > second() - next) marks_[kept++] = marks_[i];
  }
  marks_[kept++] = marks_.back();
  marks_.resize(kept);
}

}  // namespace miniredis
