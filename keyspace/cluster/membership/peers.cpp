#include "keyspace/cluster/membership/peers.hpp"

#include <algorithm>
#include <utility>

#include "base/attempt.hpp"
#include "keyspace/core/error_replies.hpp"

namespace miniredis {

void Peers::add(LinkId link) { send_map(links_[link]); }

void Peers::remove(LinkId link) {
  identify(link, std::nullopt, false);
  links_.erase(link);
}

Peers::Link* Peers::find(LinkId link) {
  const auto found = links_.find(link);
  return found == links_.end() ? nullptr : &found->second;
}

void Peers::identify(LinkId link, std::optional<MemberIndex> member, bool tracks_keys) {
  std::ranges::replace(by_member_, std::optional(link), std::optional<LinkId>());
  links_.at(link).member = member;
  links_.at(link).tracks_keys = tracks_keys;
  anyone_tracks_keys_ =
      std::ranges::any_of(links_, [](const auto& any) { return any.second.tracks_keys; });
  if (!member) return;
  by_member_.resize(std::max<size_t>(by_member_.size(), *member + 1));
  by_member_[*member] = link;
}

Status Peers::unreachable(MemberIndex member) const {
  return errors_.fail("CLUSTERDOWN Cannot reach " + membership_.name_of(member));
}

std::vector<LinkId> Peers::others() const {
  std::vector<LinkId> links;
  for (const auto& link : by_member_) {
    if (link) links.push_back(*link);
  }
  return links;
}

WireWriter Peers::frame(LinkId link, Frame kind) {
  has_output_ = true;
  if (link != loopback_link) send_map(links_.at(link));
  WireWriter out(link == loopback_link ? to_self_ : links_.at(link).outbox);
  write_enum(out, kind);
  return out;
}

bool Peers::make_room(LinkId link, size_t bytes) {
  if (bytes < Attempt::smallest_checked) return true;
  std::string& outbox = link == loopback_link ? to_self_ : links_.at(link).outbox;
  // The small frames that follow in this turn must not make it double.
  return try_to([&] { outbox.reserve(outbox.size() + bytes + Attempt::smallest_checked); });
}

void Peers::send_map(Link& link) {
  if (std::exchange(link.map_version_sent, membership_.version()) == membership_.version()) return;
  has_output_ = true;
  WireWriter out(link.outbox);
  write_enum(out, Frame::map);
  out.text(membership_.id());
  out.number(tracks_keys_ ? 1 : 0);
  // Peers of any release take a node with an empty map for no member.
  membership_.is_duplicate() ? ClusterMap().write(out) : membership_.map().write(out);
}

void Peers::send_map_to_all() {
  for (auto& [id, link] : links_) send_map(link);
}

void Peers::set_tracks_keys(bool tracks_keys) {
  if (std::exchange(tracks_keys_, tracks_keys) == tracks_keys) return;
  for (auto& [id, link] : links_) link.map_version_sent = 0;
  send_map_to_all();
}

std::string Peers::flush() {
  has_output_ = false;
  for (auto& [id, link] : links_) {
    if (link.outbox.empty()) continue;
    const size_t likely_size = std::min<size_t>(link.outbox.size(), size_t{64} * 1024);
    network_.send_to_peer(id, std::exchange(link.outbox, {}));
    link.outbox.reserve(likely_size);
  }
  return std::exchange(to_self_, {});
}

}  // namespace miniredis
