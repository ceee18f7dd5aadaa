#pragma once

#include <caf/actor.hpp>
#include <memory>

#include "actors/runtime/log.hpp"
#include "actors/runtime/runtime.hpp"
#include "config/settings.hpp"
#include "store/clock.hpp"

namespace miniredis {

using SettingsPtr = std::shared_ptr<const Settings>;

/// What every actor of a node is given: the others' addresses, and the outside world. It is filled
/// in before the first actor runs and never changes afterwards.
struct Context {
  Runtime& runtime;
  const Clock& clock;
  Log log;
  SettingsPtr initial_settings;
  uint64_t seed = 0;

  caf::actor keyspace;
  caf::actor lru;
  caf::actor ttl;
  caf::actor memory;
  caf::actor config;
  caf::actor listener;
  caf::actor snapshot;
  caf::actor links;  ///< Null unless the node is part of a cluster.
};

}  // namespace miniredis
