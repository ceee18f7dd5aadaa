#pragma once

#include <optional>
#include <vector>

#include "keyspace/cluster/routing/errands.hpp"
#include "keyspace/core/table.hpp"

namespace miniredis {

class Cluster;

/// Decides where each command runs: here, on another node, on several, or nowhere.
class Router {
 public:
  /// Nothing means "run it here". Ok means that the router has taken it over; an error refuses it;
  /// and `postponed` has it routed again later.
  using Decision = std::optional<Status>;

  explicit Router(Cluster& cluster) : cluster_(cluster) {}

  Decision route(Session& session, KnownCommand& command, Words words);
  /// A script cannot wait for another node, so all the keys it touches must be here.
  Status screen_script_call(const KnownCommand& command, Words words);

  /// Sends after their slots the clients that were blocked on them, fails their watches and, with
  /// redirect routing, ends their shard subscriptions.
  void slots_lost(const HashSlots& slots);

 private:
  /// The slots of some keys.
  struct Spread {
    std::optional<HashSlot> slot;  ///< The first key's.
    bool has_several = false;
    bool is_all_here = true;
    bool must_wait = false;
  };

  void add_slot(Spread& spread, HashSlot slot) const;
  void add_keys(Spread& spread, const KnownCommand& command, Words words);
  Spread spread_of_transaction(const Session& session);

  Decision admit_forwarded(Session& session, const KnownCommand& command, Words words);
  Decision check_queued(const KnownCommand& command, Words words);
  Status check_database(const KnownCommand& command, Words words) const;
  Decision route_alone(Session& session, const Spread& spread, KnownCommand& command, Words words);
  Decision route_to_owner(Session& session, const Spread& spread, const KnownCommand& command,
                          Words words);
  Decision route_keyless(Session& session, KnownCommand& command, Words words);
  Decision route_watch(Session& session, Spread spread, Words words);
  Decision route_exec(Session& session, Words words);
  Decision refuse_exec(Session& session, Status error);
  Decision route_to_slot(Session& session, const Spread& spread, Errand errand);
  Status refusal_for(const Spread& spread);

  Cluster& cluster_;
  std::vector<size_t> positions_;
};

}  // namespace miniredis
