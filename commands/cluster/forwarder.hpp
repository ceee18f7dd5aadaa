#pragma once

#include "commands/cluster/errands.hpp"

namespace miniredis {

class Cluster;

/// Runs clients' errands on other nodes, and puts the replies where they belong.
///
/// A batch runs on as far as it can, leaving a gap in its output for each errand. Then the errands
/// go out, one request per node, and the client's output is held until the gaps are filled.
///
/// A node runs a request's commands in order and stops at the first whose slot it has given away,
/// or when the replies have grown large. The rest go out again in the next round, by the newer map.
/// All commands for one slot are in one request, so they run in order and exactly once.
class Forwarder {
 public:
  explicit Forwarder(Cluster& cluster) : cluster_(cluster) {}

  Errands& errands_of(Session& session);
  void add(Session& session, Errand errand);
  /// The session must have no errands.
  Status start_gather(Session& session, std::unique_ptr<Gather> gather);
  /// Holds the session's output until every reachable node has seen what was sent so far.
  void await_all_nodes(Session& session);

  /// Takes the errands a step further. True once there are none. Otherwise the session has been set
  /// aside, or its batch has gone back for the client to read the replies so far.
  bool settle(Session& session);

  void answered(LinkId link, RunReplies replies);
  void blocked(ClientId client);
  /// CLIENT UNBLOCK, for a session that is blocked on another node.
  void unblock(Session& session, Status outcome);
  void link_down(LinkId link);

  void end_watch(Session& session);
  void forget(Session& session);

  std::optional<Millis> next_retry() const;
  void retry_due();

 private:
  void add_parts(Session& session, Gather::Parts parts);
  void continue_gather(Session& session);
  void fill_gaps(Session& session, OutputBuffer& ready);
  bool must_pause(Session& session);
  void dispatch(Session& session);
  std::optional<LinkId> link_for(Session& session, Errand& errand);
  void send(Session& session, LinkId link);
  void note_outcome(Session& session, const Errand& errand, const RunReplies& replies);
  void fail(Errand& errand, Status error);
  void abandon(Session& session, LinkId link);
  void end_request(Session& session);

  Cluster& cluster_;
  std::vector<ClientId> retrying_;
  std::vector<LinkId> round_links_;
};

}  // namespace miniredis
