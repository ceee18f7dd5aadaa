#pragma once

#include <optional>
#include <vector>

#include "keyspace/cluster/routing/errands.hpp"
#include "keyspace/core/call.hpp"
#include "keyspace/core/part.hpp"
#include "keyspace/core/table.hpp"

namespace miniredis {

class Blocking;
class ErrorReplies;
class Forwarder;
class Membership;
class Peers;
class Proxies;
class Relay;
class Scheduler;
class ScriptRelay;
class SharedState;
class Store;
class Subscriptions;
class Taker;
class Territory;
class Watches;

/// Decides where each command runs: here, on another node, on several, or nowhere.
class Router {
 public:
  struct Collaborators {
    Store& store;
    ErrorReplies& errors;
    Subscriptions& subscriptions;
    Watches& watches;
    Blocking& blocking;
    Scheduler& scheduler;
    Membership& membership;
    Peers& peers;
    Territory& territory;
    Taker& taker;
    Forwarder& forwarder;
    Proxies& proxies;
    SharedState& shared;
    Relay& relay;
    ScriptRelay& script_relay;
  };

  explicit Router(Collaborators with) : with_(with) {}

  Decision route(const Call& call);

  /// Sends after their slots the clients that were blocked on them, fails their watches and, with
  /// redirect routing, ends their shard subscriptions.
  void hash_slots_lost(const HashSlots& hash_slots);

 private:
  /// The slots of some keys.
  struct Spread {
    std::optional<HashSlot> hash_slot;  ///< The first key's.
    bool has_several = false;
    bool is_all_here = true;
    bool must_wait = false;
  };

  void add_hash_slot(Spread& spread, HashSlot hash_slot) const;
  void add_keys(Spread& spread, const KnownCommand& command, Words words);
  Spread spread_of_transaction(const Session& session);

  /// A script cannot wait for another node, so all the keys it touches must be here.
  Status screen_script_call(const KnownCommand& command, Words words);
  Decision admit_forwarded(Session& session, const KnownCommand& command, Words words);
  Decision check_queued(const KnownCommand& command, Words words);
  Status check_database(const KnownCommand& command, Words words) const;
  Decision route_alone(const Call& call, const Spread& spread);
  Decision route_to_owner(Session& session, const Spread& spread, const KnownCommand& command,
                          Words words);
  Decision route_keyless(const Call& call);
  Decision route_watch(Session& session, Spread spread, Words words);
  Decision route_exec(Session& session, Words words);
  Decision route_to_hash_slot(Session& session, const Spread& spread, Errand errand);
  Status refusal_for(const Spread& spread);

  Collaborators with_;
  std::vector<size_t> positions_;
};

}  // namespace miniredis
