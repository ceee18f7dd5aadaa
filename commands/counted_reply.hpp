#pragma once

#include "base/pace.hpp"
#include "protocol/reply.hpp"

namespace miniredis {

enum class ReplyShape : bool { array, set };
enum class WalkTo : bool { count, write };

/// An aggregate whose length is not known ahead. `walk(purpose)` goes through its elements and
/// returns how many there are. In slices they are counted first, so that they can be sent as they
/// are written.
template <class Walk>
void reply_counted(Reply reply, ReplyShape shape, Walk walk) {
  if (Pace::is_in_slices()) {
    const size_t count = walk(WalkTo::count);
    shape == ReplyShape::set ? reply.set(count) : reply.array(count);
    walk(WalkTo::write);
  } else {
    const Reply::Mark start = reply.mark();
    const size_t count = walk(WalkTo::write);
    shape == ReplyShape::set ? reply.set_at(start, count) : reply.array_at(start, count);
  }
}

}  // namespace miniredis
