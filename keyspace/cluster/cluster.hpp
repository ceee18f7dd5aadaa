#pragma once

#include <memory>
#include <string>

#include "keyspace/cluster/membership/membership.hpp"
#include "keyspace/cluster/membership/peers.hpp"
#include "keyspace/cluster/migration/giver.hpp"
#include "keyspace/cluster/migration/taker.hpp"
#include "keyspace/cluster/migration/territory.hpp"
#include "keyspace/cluster/routing/courier.hpp"
#include "keyspace/cluster/routing/forwarder.hpp"
#include "keyspace/cluster/routing/proxies.hpp"
#include "keyspace/cluster/routing/relay.hpp"
#include "keyspace/cluster/routing/router.hpp"
#include "keyspace/cluster/routing/script_relay.hpp"
#include "keyspace/cluster/routing/shared_state.hpp"
#include "protocol/hash_slot.hpp"

namespace miniredis {

/// The part of the keyspace that exists only in a cluster. Living inside the keyspace actor, it
/// decides who owns a key in the same step that runs the command. docs/cluster.md has the design.
class Cluster final : public Part {
 public:
  struct Collaborators {
    Host& host;
    const WallOffset& wall;
    const Settings& settings;
    Store& store;
    ErrorReplies& errors;
    const Busy& busy;
    Clients& clients;
    Subscriptions& subscriptions;
    Tracking& tracking;
    Watches& watches;
    Blocking& blocking;
    Executor& executor;
    Scheduler& scheduler;
    ScriptCache& scripts;
    Persistence& persistence;
    const std::string& run_id;
    PeerNetwork& network;
  };

  /// Throws std::runtime_error if the state in `dir` cannot be used.
  explicit Cluster(Collaborators with);
  /// Once the other actors can be asked.
  void start();

  void link_up(LinkId link);
  void link_down(LinkId link);
  void receive(LinkId link, std::string bytes);
  /// Handles what is left of the latest message. A script that one of its frames started takes
  /// mail once it is busy, and that must not overtake the frames behind the script's.
  void finish_message();

  /// What has gathered over a turn of the loop goes out in one message per peer.
  bool has_output() const { return peers_.has_output() || proxies_.has_work(); }
  void flush();

  Decision screen(Call& call) override { return router_.route(call); }
  void forget(Session& session) override { forwarder_.forget(session); }
  void transaction_refused(Session& session) override { forwarder_.end_watch(session); }
  void key_changed(int db, std::string_view key, Change change, ClientId writer) override;
  void database_replaced() override;
  void tick() override;
  void end_turn() override;
  std::optional<Millis> next_wake_up() const override { return forwarder_.next_retry(); }
  void wake_up() override { forwarder_.retry_due(); }
  bool has_work() const override { return territory_.has_leftovers() || giver_.has_work(); }
  void work_some() override;

  /// For after this node has changed its map.
  void announce_change();

  bool is_forwarding() const { return membership_.is_forwarding(); }
  size_t reachable_hash_slots() const;
  /// Whether all slots have been reachable at some time since the start.
  bool has_been_whole() const { return has_been_whole_; }
  /// Null unless the session runs the commands of a hand-over that is still wanted.
  Intake* intake_of(const Session& session);

  Membership& membership() { return membership_; }
  Peers& peers() { return peers_; }
  Territory& territory() { return territory_; }
  Forwarder& forwarder() { return forwarder_; }
  Giver& giver() { return giver_; }
  Taker& taker() { return taker_; }
  Relay& relay() { return relay_; }
  ScriptRelay& script_relay() { return script_relay_; }

 private:
  struct Message;

  void receive_map(LinkId link, WireReader& in);
  void receive_frame(LinkId link, Frame kind, WireReader& in,
                     const std::shared_ptr<const std::string>& message);
  void follow_map();
  void finish_loading(HashSlots kept);
  void review_leaving();

  Collaborators with_;
  Membership membership_;
  Peers peers_;
  Territory territory_;
  Router router_;
  Forwarder forwarder_;
  Courier courier_;
  Proxies proxies_;
  Giver giver_;
  Taker taker_;
  SharedState shared_;
  Relay relay_;
  ScriptRelay script_relay_;

  std::shared_ptr<Message> unfinished_message_;
  uint64_t followed_version_ = 0;
  Millis gossiped_at_ = 0;
  std::optional<uint64_t> echoed_digest_;
  std::optional<HashSlots> kept_while_loading_;
  bool has_been_whole_ = false;
};

}  // namespace miniredis
