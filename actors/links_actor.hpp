#pragma once

#include "actors/context.hpp"

namespace miniredis {

/// Starts the actor that keeps links to other nodes, which listens on cluster-listen or throws. The
/// runtime must have `cluster_modules`. `receiver` gets LinkUp, FromPeer and LinkDown; it is read
/// only once the loop runs, and must outlive the actor.
caf::actor spawn_links(const Context& context, const caf::actor& receiver);

}  // namespace miniredis
