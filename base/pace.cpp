#include "base/pace.hpp"

#include "base/attempt.hpp"

namespace miniredis {

void Pace::reach(Pacer::Point point) {
  const bool may_pause = point == Pacer::Point::step_of_edit || Attempt::is_open();
  // A slice that cannot end here ends at the next point where it can.
  if (point != Pacer::Point::ahead && (may_pause || !is_in_slices()))
    current.left = static_cast<int64_t>(current.slice);
  if (may_pause && current.pacer != nullptr) current.pacer->reached(point);
}

size_t Aside::total(Use use) {
  size_t bytes = 0;
  for (const Aside* aside = Pace::current.newest_aside; aside != nullptr; aside = aside->older_) {
    if (aside->use_ == use) bytes += aside->measure_(aside->thing_);
  }
  return bytes;
}

}  // namespace miniredis
