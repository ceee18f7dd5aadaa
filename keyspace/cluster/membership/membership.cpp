#include "keyspace/cluster/membership/membership.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "config/address.hpp"
#include "config/files.hpp"
#include "config/settings.hpp"
#include "keyspace/core/host.hpp"
#include "store/clock.hpp"
#include "store/store.hpp"

namespace miniredis {
namespace {

using Role = Member::Role;

constexpr size_t max_remembered_warnings = 256;

/// Where clients are told to find this node.
HostPort client_address_of(const Settings& settings, const std::string& link_address) {
  if (const auto announced = parse_host_port(settings.cluster_announce, PortIs::optional)) {
    return {announced->host, announced->port == 0 ? settings.client_port() : announced->port};
  }
  const std::string link_host = parse_host_port(link_address)->host;
  std::string host = settings.bind.empty() ? link_host : settings.bind.front();
  if (host.starts_with('-')) host.erase(0, 1);
  const bool is_bound = std::ranges::find(settings.bind, link_host) != settings.bind.end();
  return {is_bound || host.ends_with('*') || is_wildcard(host) ? link_host : host,
          settings.client_port()};
}

}  // namespace

Membership::Membership(Collaborators with)
    : with_(with),
      file_(with.settings.dir),
      is_forwarding_(with.settings.cluster_routing == ClusterRouting::forward) {
  own_.link_address = own_cluster_address(with_.settings);
  HostPort for_clients = client_address_of(with_.settings, own_.link_address);
  own_.client_host = std::move(for_clients.host);
  own_.client_port = for_clients.port;
  found_or_load();
  if (!map_.is_empty()) keep_own_record();
  if (role() == Role::left && !with_.settings.cluster_join.empty()) map_.update(own_);
  complete_change();
}

void Membership::found_or_load() {
  const Settings& settings = with_.settings;
  const ClusterMap founding = ClusterMap::founded_by(
      settings.cluster_peers.empty() ? std::vector{own_.link_address} : settings.cluster_peers);
  if (auto stored = file_.load()) {
    own_.id = std::move(stored->self);
    map_ = std::move(stored->map);
    if (settings.cluster_peers.empty() || founding.founders() == map_.founders()) return;
    warn_once(
        fmt::format("cluster-peers founds no new cluster, and only says where to look for "
                    "the others: this node belongs to the one founded by {}",
                    map_.founders()));
  } else if (settings.cluster_join.empty()) {
    map_ = founding;
    has_id_from_address_ = true;
    own_.id = std::ranges::find(map_.members(), own_.link_address, &Member::link_address)->id;
  } else {
    own_.id = with_.run_id;
  }
}

/// Only a node itself knows its addresses. Its role outlives a restart.
void Membership::keep_own_record() {
  Member wanted = own_;
  if (const auto found = map_.find(own_.id)) {
    self_ = *found;
    wanted.role = map_.members()[self_].role;
    wanted.version = map_.members()[self_].version;
    if (wanted == map_.members()[self_]) return;
  }
  self_ = map_.update(std::move(wanted));
}

/// While this node was down, any other may have moved or been replaced. So the addresses in its
/// settings are tried too, until it has met every member. One that moves later will call this one.
std::vector<std::string> Membership::addresses_to_dial() const {
  std::set<std::string> addresses;
  bool is_searching = !is_confirmed_;
  for (const Member& member : map_.members()) {
    if (!member.takes_part() || member.id == own_.id || role() == Role::forgotten) continue;
    addresses.insert(member.link_address);
    is_searching |= !met_.contains(member.id);
  }
  if (const Settings& settings = with_.settings; is_searching) {
    addresses.insert(settings.cluster_peers.begin(), settings.cluster_peers.end());
    if (!settings.cluster_join.empty()) addresses.insert(settings.cluster_join);
  }
  addresses.erase(own_.link_address);
  return {addresses.begin(), addresses.end()};
}

std::optional<MemberIndex> Membership::hear(const NodeId& sender, const ClusterMap& theirs) {
  if (theirs.is_empty() || !theirs.find(sender)) return std::nullopt;
  if (!map_.is_empty() && theirs.founders() != map_.founders()) {
    disagreement_ = fmt::format(
        "the cluster-peers lists disagree: this node has {}, and {} has {}", map_.founders(),
        theirs.members()[*theirs.find(sender)].link_address, theirs.founders());
    warn_once("Refusing a node, since " + disagreement_);
    update_standing();
    return std::nullopt;
  }
  look_for_original(theirs);
  if (is_duplicate() || !admits(theirs.members()[*theirs.find(sender)])) return std::nullopt;
  met_.insert(sender);
  const bool is_news = merge(theirs);
  if (is_news || !is_confirmed_) {
    is_confirmed_ = true;
    keep_own_record();
    complete_change();
  }
  const auto member = map_.find(sender);
  return member && map_.members()[*member].role != Role::forgotten ? member : std::nullopt;
}

/// A founder's id comes from its first address, so whoever starts there with an empty dir gets it
/// too. That is right for one that lost its dir. But if the id is known at another address, the
/// founder has moved there with its keys, and this node must not take its place.
void Membership::look_for_original(const ClusterMap& theirs) {
  const auto found = has_id_from_address_ ? theirs.find(own_.id) : std::nullopt;
  if (!found) return;
  const Member& record = theirs.members()[*found];
  if (record.link_address == own_.link_address) {
    // It had moved back, which the first peer to be heard did not know.
    if (original_ && !is_confirmed_ && record.version > original_->version) original_.reset();
    return;
  }
  if (record.version < (original_ ? original_->version + 1 : map_.members()[self_].version)) return;
  original_ = record;
  // One written on the word of a peer that had missed the move would pass for the founder's own.
  if (!file_.remove()) warn_once("Cannot remove cluster.state: do so before the next start");
  ++version_;
  update_standing();
}

/// `sender` is a peer's record of itself.
bool Membership::admits(const Member& sender) {
  const auto found = map_.find(sender.id);
  if (!found) return true;
  const Member& known = map_.members()[*found];
  if (sender.id == own_.id) {
    warn_once(fmt::format(
        "Refusing the node at {}, which has this node's id: was its dir copied from this one, or "
        "was it started as a founder on this one's old address?",
        sender.link_address));
  } else if (known.role == Role::forgotten) {
    warn_once(fmt::format("Refusing node {}, which has been forgotten", sender.id));
  } else if (sender.link_address != known.link_address && sender.version < known.version) {
    // If it is the same node with an old state file, it raises its version on seeing our map.
    warn_once(fmt::format("Refusing the node at {}, which has the id of {}", sender.link_address,
                          name_of(*found)));
  } else {
    return true;
  }
  return false;
}

/// True if the map has changed.
bool Membership::merge(const ClusterMap& theirs) {
  ClusterMap merged = map_;
  if (!merged.merge(theirs)) return false;
  if (advance_to(std::move(merged))) return true;
  withheld_->merge(theirs);
  return false;
}

void Membership::adopt_orphans() {
  ClusterMap adopted = map_;
  if (adopted.adopt_orphans(self_)) advance_to(std::move(adopted));
}

/// False if it is withheld. Members keep their places in `next`.
bool Membership::advance_to(ClusterMap next) {
  const bool gains_hash_slots =
      !map_.is_empty() && (next.hash_slots_of(self_) & ~map_.hash_slots_of(self_)).any();
  if (gains_hash_slots && (!save(next) || last_save_failed_)) {
    warn_once("This node takes no more slots until it can write its state");
    if (!withheld_) withheld_.emplace();
    return false;
  }
  map_ = std::move(next);
  return true;
}

bool Membership::prove_saved() { return !withheld_ && save(map_) && !last_save_failed_; }

void Membership::retry_saving() {
  if (!last_save_failed_ && !withheld_) return;
  if (!save(map_) || last_save_failed_ || !withheld_) return;
  merge(*std::exchange(withheld_, std::nullopt));
  keep_own_record();
  complete_change();
}

bool Membership::hand_over(const HashSlots& hash_slots, MemberIndex to) {
  ClusterMap changed = map_;
  changed.hand_over(hash_slots, self_, to);
  if (!save(changed)) return false;
  map_ = std::move(changed);
  ++version_;
  digest_ = map_.ownership_digest();
  return true;
}

void Membership::set_role(Role role) {
  Member record = own_;
  record.role = role;
  map_.update(std::move(record));
  complete_change();
}

void Membership::forget(MemberIndex member) {
  map_.forget(member);
  complete_change();
}

void Membership::share(const std::string& name, std::string text) {
  map_.share(name, std::move(text), own_.id, with_.wall.to_unix(with_.store.now()));
  complete_change();
}

void Membership::complete_change() {
  if (!map_.is_empty()) {
    const auto is_other = [this](const Member& member) {
      return member.takes_part() && member.id != own_.id;
    };
    is_confirmed_ |= std::ranges::none_of(map_.members(), is_other);
    if (role() != Role::forgotten) adopt_orphans();
    // A founder that nobody has agreed with yet leaves no file, so that its list can be corrected.
    if (is_confirmed_ || map_.generation() > 1) save(map_);
  }
  ++version_;
  digest_ = map_.ownership_digest();
  update_standing();
}

/// True if the file now holds `map`. Once it does a restart will believe it, even if the folder
/// could not be synced, so the running node must believe it too.
bool Membership::save(const ClusterMap& map) {
  if (is_duplicate()) return false;
  last_save_failed_ = true;
  try {
    file_.save(own_.id, map);
    last_save_failed_ = false;
    return true;
  } catch (const UnsyncedFile& error) {
    warn_once(error.what());
    return true;
  } catch (const std::runtime_error& error) {
    warn_once(error.what());
    return false;
  }
}

void Membership::update_standing() {
  std::string reason;
  if (original_) {
    reason = fmt::format(
        "its address gives it the id of a founder that has moved to {}; to add it as a new node, "
        "empty its dir and set cluster-join in place of cluster-peers",
        original_->link_address);
    warn_once("This node serves no keys: " + reason);
  } else if (role() == Role::forgotten) {
    reason = "the cluster has forgotten it; to bring it back, empty its dir and set cluster-join";
    warn_once("This node serves no keys: " + reason);
  } else if (!is_confirmed_ && !disagreement_.empty()) {
    reason = disagreement_;
  } else if (!is_confirmed_) {
    reason = map_.is_empty() ? "it has not joined its cluster yet"
                             : "no peer has confirmed its slot map yet";
  }
  why_not_serving_ = reason.empty() ? "" : "CLUSTERDOWN This node serves no keys: " + reason;
}

std::string Membership::name_of(MemberIndex member) const {
  const Member& record = map_.members()[member];
  return fmt::format("node {} at {}", record.id, record.link_address);
}

void Membership::warn_once(const std::string& text) {
  if (warnings_.size() >= max_remembered_warnings) warnings_.clear();
  if (warnings_.insert(text).second) with_.host.log(LogLevel::warning, text);
}

}  // namespace miniredis
