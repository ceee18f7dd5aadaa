#include "keyspace/cluster/cluster.hpp"

#include <fmt/core.h>

#include "keyspace/core/host.hpp"
#include "keyspace/core/tracking.hpp"
#include "keyspace/persistence/persistence.hpp"
#include "store/store.hpp"

namespace miniredis {
namespace {

using Role = Member::Role;

/// A node tells everyone of its own changes at once, and passes on what it has heard this often.
constexpr Millis gossip_period = 1000;

}  // namespace

Cluster::Cluster(Collaborators with)
    : with_(with),
      membership_({with_.host, with_.wall, with_.settings, with_.store, with_.run_id}),
      peers_(membership_, with_.network, with_.errors),
      territory_({with_.store, with_.clients, with_.scheduler}),
      router_({with_.store, with_.errors, with_.subscriptions, with_.watches, with_.blocking,
               with_.scheduler, membership_, peers_, territory_, taker_, forwarder_, proxies_,
               shared_, relay_, script_relay_}),
      forwarder_({with_.settings, with_.store, with_.clients, with_.watches, with_.scheduler,
                  membership_, peers_, courier_}),
      courier_({with_.store, with_.errors, with_.clients, with_.scheduler, membership_, peers_,
                forwarder_}),
      proxies_({with_.store, with_.clients, with_.watches, with_.blocking, with_.executor,
                with_.scheduler, membership_, peers_, taker_}),
      giver_({with_.host, with_.wall, with_.settings, with_.store, with_.persistence, membership_,
              peers_, territory_, [this] { announce_change(); }}),
      taker_({with_.wall, with_.settings, with_.store, with_.persistence, membership_, peers_,
              territory_}),
      shared_({with_.host, with_.settings, with_.busy, with_.executor, with_.persistence,
               membership_, forwarder_}),
      relay_({with_.clients, with_.subscriptions, with_.tracking, peers_}),
      script_relay_({with_.busy, with_.scripts, peers_}) {}

void Cluster::start() {
  with_.host.log(LogLevel::notice, "This is cluster node " + membership_.id());
  if (with_.persistence.is_loading()) {
    kept_while_loading_ = ~HashSlots();
    territory_.set_loading(true);
    taker_.expect_loaded_keys();
  }
  follow_map();
}

void Cluster::link_up(LinkId link) { peers_.add(link); }

void Cluster::link_down(LinkId link) {
  const Peers::Link* known = peers_.find(link);
  if (known == nullptr) return;
  if (known->member) {
    with_.host.log(LogLevel::warning, "Lost the link to " + membership_.name_of(*known->member));
    if (is_forwarding()) with_.tracking.invalidate_all();
  }
  peers_.remove(link);
  courier_.link_down(link);
  proxies_.link_down(link);
  giver_.link_down(link);
}

/// A frame is read whole before anything in it runs, so a nested call finds `unread` at the next.
struct Cluster::Message {
  Message(LinkId from, std::string content) : link(from), bytes(std::move(content)) {}

  LinkId link;
  std::string bytes;
  WireReader unread{bytes};
};

void Cluster::receive(LinkId link, std::string bytes) {
  finish_message();
  unfinished_message_ = std::make_shared<Message>(link, std::move(bytes));
  finish_message();
}

void Cluster::finish_message() {
  const std::shared_ptr<Message> current = unfinished_message_;
  if (!current) return;
  const std::shared_ptr<const std::string> message(current, &current->bytes);
  const LinkId link = current->link;
  try {
    for (WireReader& in = current->unread; !in.done() && peers_.is_up(link);) {
      const Frame kind = read_enum(in, Frame::script);
      if (kind == Frame::map && link != loopback_link) {
        receive_map(link, in);
      } else if (link == loopback_link || peers_.find(link)->member) {
        receive_frame(link, kind, in, message);
      } else {
        // It takes this node for a peer, but is not one: it must not wait for an answer.
        with_.network.drop(link);
        link_down(link);
      }
    }
  } catch (const WireError& error) {
    with_.host.log(LogLevel::warning, fmt::format("Dropping a link that sent {}", error.what()));
    current->unread = WireReader({});
    with_.network.drop(link);
    link_down(link);
  }
  unfinished_message_.reset();
}

void Cluster::receive_map(LinkId link, WireReader& in) {
  const NodeId sender(in.text());
  const bool tracks_keys = in.number() != 0;
  const bool was_empty = membership_.map().is_empty();
  const ClusterMap theirs = ClusterMap::read(in);
  const auto member = membership_.hear(sender, theirs);
  const bool is_new = member && peers_.find(link)->member != member;
  // A restarted node can be back before its old link has timed out.
  if (const auto old = is_new ? peers_.link_to(*member) : std::nullopt) {
    with_.network.drop(*old);
    link_down(*old);
  }
  peers_.identify(link, member, tracks_keys && member);
  follow_map();
  if (member && membership_.role() == Role::leaving &&
      theirs.ownership_digest() == membership_.digest()) {
    echoed_digest_ = membership_.digest();
  }
  if (was_empty) peers_.send_map_to_all();
  if (!is_new) return;
  with_.network.keep_dialing(membership_.addresses_to_dial());
  taker_.linked();
  with_.host.log(LogLevel::notice, "Linked to " + membership_.name_of(*member));
  script_relay_.link_up(link);
}

void Cluster::receive_frame(LinkId link, Frame kind, WireReader& in,
                            const std::shared_ptr<const std::string>& message) {
  switch (kind) {
    case Frame::run:
      return proxies_.run(link, in, message);
    case Frame::replies: {
      RunReplies replies = RunReplies::read(in);
      if ((replies.client & Giver::move_bit) != 0) return giver_.keys_confirmed(link, replies);
      return courier_.answered(link, std::move(replies));
    }
    case Frame::blocked:
      return courier_.blocked(link, in.number());
    case Frame::unblock:
      return proxies_.unblock(link, in);
    case Frame::unwatch:
      return proxies_.unwatch(link, in.number());
    case Frame::end_session:
      return proxies_.end_session(link, in.number());
    case Frame::offer:
      return taker_.offered(link, *peers_.find(link)->member, in);
    case Frame::offer_answer:
      return giver_.offer_answered(link, in);
    case Frame::offer_withdrawn:
      return taker_.withdrawn(link, in.number());
    case Frame::script:
      return script_relay_.receive(in);
    default:
      return relay_.receive(kind, in);
  }
}

void Cluster::flush() {
  proxies_.work();
  if (std::string to_self = peers_.flush(); !to_self.empty())
    receive(loopback_link, std::move(to_self));
}

void Cluster::announce_change() {
  follow_map();
  peers_.send_map_to_all();
  giver_.consider();
}

void Cluster::follow_map() {
  if (std::exchange(followed_version_, membership_.version()) == membership_.version()) return;
  with_.network.keep_dialing(membership_.addresses_to_dial());
  const ClusterMap& map = membership_.map();
  if (map.is_empty()) {
    if (kept_while_loading_) kept_while_loading_->reset();
    return territory_.set_owned({});
  }
  for (const LinkId link : peers_.others()) {
    const Role role = map.members()[*peers_.find(link)->member].role;
    if (role != Role::forgotten && !membership_.is_duplicate()) continue;
    with_.network.drop(link);
    link_down(link);
  }

  const HashSlots owned = map.hash_slots_of(membership_.self());
  if (kept_while_loading_) *kept_while_loading_ &= owned;
  const HashSlots lost = territory_.owned() & ~owned;
  if (!kept_while_loading_) taker_.map_changed();
  territory_.set_owned(owned);
  giver_.map_changed();
  if (lost.any()) router_.hash_slots_lost(lost);
  if (lost.any() && !is_forwarding()) with_.tracking.invalidate_all();
  shared_.catch_up();
}

void Cluster::tick() {
  if (const Millis now = with_.store.now(); now - gossiped_at_ >= gossip_period) {
    gossiped_at_ = now;
    membership_.retry_saving();
    follow_map();
    peers_.send_map_to_all();
  }
  has_been_whole_ = has_been_whole_ || reachable_hash_slots() == hash_slot_count;
  if (!membership_.standing() || kept_while_loading_) return;
  taker_.tick();
  review_leaving();
  giver_.check_patience();
  giver_.consider();
}

void Cluster::review_leaving() {
  const bool has_hash_slots = territory_.owned().any() || taker_.hash_slots_expected() > 0;
  // Until a peer shows that it knows of the last hand-over, this node may be the only one that
  // does.
  if (membership_.role() == Role::leaving && !has_hash_slots &&
      echoed_digest_ == membership_.digest()) {
    membership_.set_role(Role::left);
    with_.host.log(LogLevel::notice, "This node has left the cluster, and can be stopped");
  } else if (membership_.role() == Role::left && has_hash_slots) {
    // A peer that had not heard of the leaving gave it a forgotten node's slots.
    membership_.set_role(Role::leaving);
  } else {
    return;
  }
  announce_change();
}

/// The snapshot may be older than the map: its keys count only in slots that were this node's
/// throughout the load, or that a hand-over brings.
void Cluster::finish_loading(HashSlots kept) {
  kept_while_loading_.reset();
  territory_.set_loading(false);
  const HashSlots owned = territory_.owned();
  territory_.set_owned(kept);
  taker_.loaded();
  territory_.set_owned(owned);
  shared_.catch_up();
}

void Cluster::end_turn() {
  if (kept_while_loading_ && !with_.persistence.is_loading()) finish_loading(*kept_while_loading_);
  script_relay_.compile_arrivals();
  if (shared_.is_behind()) shared_.catch_up();
  peers_.set_tracks_keys(is_forwarding() && with_.tracking.is_used());
}

void Cluster::work_some() { giver_.has_work() ? giver_.work_some() : territory_.sweep_some(); }

void Cluster::key_changed(int db, std::string_view key, Change change, ClientId writer) {
  giver_.key_changed(db, key);
  if (!change.is_bookkeeping) relay_.key_changed(key, writer);
}

void Cluster::database_replaced() {
  giver_.database_replaced();
  taker_.database_replaced();
  relay_.database_replaced();
}

Intake* Cluster::intake_of(const Session& session) {
  if (!session.is_stand_in || proxy_of(session).mode != RunMode::importing) return nullptr;
  return taker_.find(proxy_of(session).link, proxy_of(session).client);
}

size_t Cluster::reachable_hash_slots() const {
  if (!membership_.standing()) return 0;
  const std::vector<size_t> counts = membership_.map().hash_slot_counts();
  size_t reachable = 0;
  for (size_t member = 0; member < counts.size(); ++member) {
    if (peers_.link_to(member)) reachable += counts[member];
  }
  return reachable;
}

}  // namespace miniredis
