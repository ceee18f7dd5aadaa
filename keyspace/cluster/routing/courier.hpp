#pragma once

#include "keyspace/cluster/routing/errands.hpp"

namespace miniredis {

class Clients;
class ErrorReplies;
class Forwarder;
class Membership;
class Peers;
class Scheduler;
class Store;

/// Carries one round of a client's errands to the other nodes' `Proxies`, and files what comes
/// back.
///
/// A round has one request per node. A node runs a request's commands in order and stops at the
/// first whose slot it has given away, or when the replies have grown large. The rest count as
/// unsent again. All commands for one slot are in one request, so they run in order and exactly
/// once.
class Courier {
 public:
  struct Collaborators {
    Store& store;
    ErrorReplies& errors;
    Clients& clients;
    Scheduler& scheduler;
    Membership& membership;
    Peers& peers;
    Forwarder& forwarder;
  };

  explicit Courier(Collaborators with) : with_(with) {}

  /// Starts a round. The session is resumed when its last request has ended.
  void dispatch(Session& session);
  /// Answers an errand with an error of this node's.
  void fail(Errand& errand, Status error);
  /// Sends a frame that names only the client, to each node that has a session for it.
  void tell_stand_ins(const Session& session, Frame kind);

  void answered(LinkId link, RunReplies replies);
  void blocked(LinkId link, ClientId client);
  void link_down(LinkId link);

 private:
  std::optional<LinkId> link_for(Session& session, Errand& errand);
  void send(Session& session, LinkId link);
  void note_outcome(Session& session, const Errand& errand, const RunReplies& replies);
  void abandon(Session& session, LinkId link);
  void end_request(Session& session);

  Collaborators with_;
  std::vector<LinkId> round_links_;
  size_t round_bytes_ = 0;
};

}  // namespace miniredis
