#pragma once

#include <deque>
#include <map>
#include <memory>
#include <vector>

#include "base/assert.hpp"
#include "keyspace/cluster/membership/frames.hpp"
#include "keyspace/core/session.hpp"

namespace miniredis {

class Blocking;
class Clients;
class Executor;
class Membership;
class Peers;
class Scheduler;
class Store;
class Taker;
class Watches;

/// Whom a session on the owner's side stands in for.
struct Proxy : ClientLink {
  LinkId link = 0;
  ClientId client = 0;
  RunMode mode = RunMode::plain;
  bool is_ended_by_origin = false;
  OutputBuffer early_replies;  ///< Pushed while the batch waited.
};

inline Proxy& proxy_of(const Session& stand_in) {
  MINIREDIS_ASSERT(stand_in.is_stand_in);
  return static_cast<Proxy&>(*stand_in.link);
}

/// Runs other nodes' clients' commands. Each such client gets a session here, so its commands wait
/// for memory, block and watch keys exactly as a connected client's do.
class Proxies {
 public:
  struct Collaborators {
    Store& store;
    Clients& clients;
    Watches& watches;
    Blocking& blocking;
    Executor& executor;
    Scheduler& scheduler;
    Membership& membership;
    Peers& peers;
    Taker& taker;
  };

  explicit Proxies(Collaborators with) : with_(with) {}

  /// `message` holds the bytes that `in` reads.
  void run(LinkId link, WireReader& in, const std::shared_ptr<const std::string>& message);
  void unblock(LinkId link, WireReader& in);
  void unwatch(LinkId link, ClientId client);
  void end_session(LinkId link, ClientId client);
  void link_down(LinkId link);

  /// Sends the rest of a waiting session's batch back unrun. A command that had been blocked may
  /// have to be retried in other words.
  void bounce(Session& session, std::vector<std::string> retry_as = {});

  /// Bounces and unfinished batches are dealt with between commands.
  bool has_work() const { return !bounces_.empty() || !unfinished_.empty(); }
  void work();

 private:
  class Link;

  Session* find(LinkId link, ClientId client);
  Session& session_for(LinkId link, const RunHeader& header);
  void finish(Session& session, BatchPtr batch);
  void reply(Session& session, size_t count, RunOutcome outcome, OutputBuffer& output,
             std::vector<std::string> retry_as = {});
  void closed(const Proxy& proxy);

  Collaborators with_;
  std::map<std::pair<LinkId, ClientId>, ClientId> sessions_;
  ClientId last_id_ = ClientId{1} << 62;
  std::vector<std::pair<ClientId, std::vector<std::string>>> bounces_;
  std::deque<BatchPtr> unfinished_;
  BatchPtr spare_batch_;
  std::vector<std::string_view> words_;
};

}  // namespace miniredis
