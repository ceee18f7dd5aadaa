#pragma once

#include "keyspace/cluster/routing/errands.hpp"

namespace miniredis {

class Clients;
class Courier;
class Membership;
class Peers;
class Scheduler;
class Store;
class Watches;
struct Settings;

/// Keeps a client's replies in order while other nodes run some of its commands.
///
/// A batch runs on as far as it can, leaving a gap in its output for each errand. Then the
/// `Courier` takes the errands out, and the client's output is held until the gaps are filled. What
/// comes back unrun goes out again in the next round, by the newer map.
class Forwarder {
 public:
  struct Collaborators {
    const Settings& settings;
    Store& store;
    Clients& clients;
    Watches& watches;
    Scheduler& scheduler;
    Membership& membership;
    Peers& peers;
    Courier& courier;
  };

  explicit Forwarder(Collaborators with) : with_(with) {}

  Errands& open_errands(Session& session);
  void add(Session& session, Errand errand);
  /// The session must have no errands.
  Status start_gather(Session& session, std::unique_ptr<Gather> gather);
  /// Holds the session's output until every reachable node has seen what was sent so far.
  void await_all_nodes(Session& session);

  /// CLIENT UNBLOCK, for a session that is blocked on another node.
  void unblock(Session& session, Status outcome);
  void end_watch(Session& session);
  void forget(Session& session);

  std::optional<Millis> next_retry() const;
  void retry_due();

 private:
  class OwnErrands;

  bool settle(Session& session);
  void add_legs(Session& session, Gather::Legs legs);
  void continue_gather(Session& session);
  void fill_gaps(Session& session, OutputBuffer& ready);
  Status append_reply(Session& session, const Errand& errand, OutputBuffer& ready);
  bool must_pause(Session& session);

  Collaborators with_;
  std::vector<ClientId> retrying_;
};

}  // namespace miniredis
