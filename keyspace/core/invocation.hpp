#pragma once

#include "keyspace/core/call.hpp"
#include "store/clock.hpp"

namespace miniredis {

class SlicedCommand;

/// A command while it runs, and the EXEC or script that it is part of, if any.
struct Invocation {
  Call call;
  Invocation* outer = nullptr;
  SlicedCommand* sliced = nullptr;  ///< Null if it runs in one step.
  Nanos paused = 0;
  bool is_shown_to_monitors = false;
};

}  // namespace miniredis
