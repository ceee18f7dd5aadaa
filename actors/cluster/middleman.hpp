#pragma once

#include <caf/fwd.hpp>

#include "actors/runtime/runtime.hpp"
#include "config/settings.hpp"
#include "protocol/link_table.hpp"

namespace miniredis {

/// How often CAF writes to each connection, even one that it is not routing messages through.
constexpr Millis middleman_heartbeat = 400;

/// What a Runtime needs to be part of a cluster: CAF's middleman, and caf_openssl if there are
/// certificates. Nothing for a single node. Throws if the certificates are of no use.
Runtime::Modules cluster_modules(const Settings& settings);

/// The broker that speaks CAF's protocol over the connections that it is given.
caf::actor middleman_broker(caf::actor_system& system);

ProcessId process_of(const caf::node_id& node);

}  // namespace miniredis
