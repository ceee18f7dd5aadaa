#pragma once

#include "keyspace/cluster/membership/frames.hpp"
#include "keyspace/core/call.hpp"
#include "keyspace/core/subscriptions.hpp"

namespace miniredis {

class Clients;
class Peers;
class Tracking;

/// Tells the other nodes what their clients need to hear of: published messages, and changes to
/// keys that they may have cached. Nothing is confirmed; a link that breaks loses messages, as a
/// subscriber's connection does, and counts as a change to every key.
class Relay {
 public:
  struct Collaborators {
    Clients& clients;
    Subscriptions& subscriptions;
    Tracking& tracking;
    Peers& peers;
  };

  explicit Relay(Collaborators with) : with_(with) {}

  /// A message that has been delivered to this node's subscribers only.
  void published(Topic topic, std::string_view channel, std::string_view message);
  void key_changed(std::string_view key, ClientId writer);
  void database_replaced();

  /// A command is going to another node, but the keys that it reads are tracked here.
  void note_forwarded(const Session& session, const KnownCommand& command, Words words);

  void receive(Frame kind, WireReader& in);

 private:
  Collaborators with_;
};

}  // namespace miniredis
