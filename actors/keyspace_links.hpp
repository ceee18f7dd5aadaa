#pragma once

/// The engine knows nothing of actors. These turn what it says to clients and to other nodes into
/// the keyspace actor's messages.

#include "actors/cluster/link_messages.hpp"
#include "actors/messages.hpp"
#include "keyspace/cluster/membership/peers.hpp"

namespace miniredis {

class ConnectionLink final : public ClientLink {
 public:
  ConnectionLink(Actor& keyspace, ActorRef connection)
      : keyspace_(keyspace), connection_(std::move(connection)) {}

  void return_batch(BatchPtr batch) override {
    keyspace_.tell(connection_, Executed{std::move(batch)});
  }
  void push(OutputBuffer output) override {
    keyspace_.tell(connection_, Push{std::make_shared<OutputBuffer>(std::move(output))});
  }
  void batch_blocked() override { keyspace_.tell(connection_, BatchBlocked{}); }
  void close(Closing how) override { keyspace_.tell(connection_, Close{how}); }

 private:
  Actor& keyspace_;
  ActorRef connection_;
};

class PeerLinks final : public PeerNetwork {
 public:
  PeerLinks(Actor& keyspace, const ActorRef& links) : keyspace_(keyspace), links_(links) {}

  void keep_dialing(std::vector<std::string> addresses) override {
    keyspace_.tell(links_, KeepDialing{std::move(addresses)});
  }
  void send_to_peer(LinkId link, std::string bytes) override {
    keyspace_.tell(links_, SendToPeer{link, std::move(bytes)});
  }
  void drop(LinkId link) override { keyspace_.tell(links_, DropLink{link}); }

 private:
  Actor& keyspace_;
  const ActorRef& links_;
};

}  // namespace miniredis
