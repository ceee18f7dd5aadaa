#pragma once

#include "keyspace/core/session.hpp"

namespace miniredis {

/// Rewrites a blocked command's timeout, so that on another node it waits only for the rest.
void shorten_wait(StoredCommand& blocked, Millis waited);

}  // namespace miniredis
