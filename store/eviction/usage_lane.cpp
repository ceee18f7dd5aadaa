#include "store/eviction/usage_lane.hpp"

namespace miniredis {

Tick UsageLane::move_horizon(const AccessClock& clock) {
  const Tick units = (clock.now() + clock.reach()) / horizon_unit + 1;
  for (unsigned place = 0; place < lane_width; ++place) {
    if (has(place)) records_[place] = pack(get(place, clock.now()), units * horizon_unit);
  }
  horizon_ = static_cast<uint64_t>(units) & ((uint64_t{1} << horizon_bits) - 1);
  return units * horizon_unit;
}

}  // namespace miniredis
