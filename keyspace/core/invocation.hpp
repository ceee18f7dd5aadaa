#pragma once

#include "keyspace/core/call.hpp"

namespace miniredis {

/// A command while it runs, and the EXEC or script that it is part of, if any.
struct Invocation {
  Call call;
  Invocation* outer = nullptr;
  bool is_shown_to_monitors = false;
};

}  // namespace miniredis
