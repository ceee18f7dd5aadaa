#pragma once

// What passes between the keyspace and the links actor. There is at most one link to each other
// process. Its two ends begin and end together, and no byte crosses from one link to the next.

#include <string>
#include <vector>

#include "actors/runtime/actor.hpp"
#include "protocol/wire.hpp"

namespace miniredis {

/// keyspace → links: every "host:port" to keep a link to, in place of the last such list.
struct KeepDialing {
  std::vector<std::string> addresses;
};
/// keyspace → links: dropped if that link has ended.
struct SendToPeer {
  LinkId link = 0;
  std::string bytes;
};
/// keyspace → links: answered by LinkDown. If the peer is still there, a new link soon follows.
struct DropLink {
  LinkId link = 0;
};

/// links → keyspace: before anything from that link.
struct LinkUp {
  LinkId link = 0;
};
/// links → keyspace: one per SendToPeer at the other end, whole and in order, of any size.
struct FromPeer {
  LinkId link = 0;
  std::string bytes;
};
/// links → keyspace: once per LinkUp. What was sent last may or may not have arrived.
struct LinkDown {
  LinkId link = 0;
};
/// links → keyspace: how much waits to be sent on all links, whenever that has changed by much.
struct LinkBacklog {
  size_t bytes = 0;
};

}  // namespace miniredis

MINIREDIS_MESSAGE(KeepDialing)
MINIREDIS_MESSAGE(SendToPeer)
MINIREDIS_MESSAGE(DropLink)
MINIREDIS_MESSAGE(LinkUp)
MINIREDIS_MESSAGE(FromPeer)
MINIREDIS_MESSAGE(LinkDown)
MINIREDIS_MESSAGE(LinkBacklog)
