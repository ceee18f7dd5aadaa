#include "commands/cluster/reports.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "config/address.hpp"
#include "keyspace/cluster/cluster.hpp"
#include "keyspace/cluster/membership/balance.hpp"

namespace miniredis {
namespace {

/// The members that take part, and this node whatever its role.
std::vector<MemberIndex> listed_members(Cluster& cluster) {
  const ClusterMap& map = cluster.membership().map();
  std::vector<MemberIndex> members = in_agreed_order(map.members());
  std::erase_if(members, [&](MemberIndex member) {
    return !map.members()[member].takes_part() && member != cluster.membership().self();
  });
  return members;
}

std::vector<HashSlotRange> ranges_of(const ClusterMap& map, MemberIndex member) {
  std::vector<HashSlotRange> ranges = map.ranges();
  std::erase_if(ranges, [member](const HashSlotRange& range) { return range.owner != member; });
  return ranges;
}

/// A founder that has never been heard from is known by its link address alone.
std::string host_of(const Member& member) {
  if (!member.client_host.empty()) return member.client_host;
  return parse_host_port(member.link_address).value_or(HostPort{}).host;
}

void describe_node(Reply reply, const Member& member, bool is_linked) {
  const auto field = [&reply](std::string_view name, std::string_view value) {
    reply.bulk(name);
    reply.bulk(value);
  };
  reply.map(7);
  field("id", member.id);
  reply.bulk("port");
  reply.integer(member.client_port);
  field("ip", host_of(member));
  field("endpoint", host_of(member));
  field("role", "master");
  reply.bulk("replication-offset");
  reply.integer(0);
  field("health", is_linked ? "online" : "fail");
}

}  // namespace

Status report_info(Call& call, Cluster& cluster) {
  const Membership& membership = cluster.membership();
  const ClusterMap& map = membership.map();
  const size_t assigned = map.is_empty() ? 0 : hash_slot_count;
  const size_t reachable = cluster.reachable_hash_slots();
  // Cluster clients refuse to start unless the state is ok, though most keys may be served.
  const bool is_ok = reachable == hash_slot_count ||
                     (!cluster.is_forwarding() && cluster.has_been_whole() && reachable > 0);
  const std::vector<size_t> counts = map.hash_slot_counts();
  size_t to_move = 0;
  for (const HashSlotGift& gift : gifts_to_balance(map)) to_move += gift.count;
  constexpr std::array<std::string_view, 4> role_names{"active", "leaving", "left", "forgotten"};
  std::string text;
  const auto field = [&text](std::string_view name, const auto& value) {
    text += fmt::format("cluster_{}:{}\r\n", name, value);
  };
  field("state", is_ok ? "ok" : "fail");
  field("slots_assigned", assigned);
  field("slots_ok", reachable);
  field("slots_pfail", 0);
  field("slots_fail", assigned - reachable);
  field("known_nodes", std::max<size_t>(listed_members(cluster).size(), 1));
  field("size", counts.size() - std::ranges::count(counts, 0));
  field("current_epoch", map.highest_epoch());
  field("my_epoch", map.highest_epoch(membership.self()));
  field("my_role", role_names[static_cast<size_t>(membership.role())]);
  field("my_slots", cluster.territory().owned().count());
  field("slots_to_move", to_move);
  call.reply().verbatim(text);
  return {};
}

Status report_nodes(Call& call, Cluster& cluster) {
  const ClusterMap& map = cluster.membership().map();
  std::string text;
  for (const MemberIndex index : listed_members(cluster)) {
    const Member& member = map.members()[index];
    const bool is_linked = cluster.peers().link_to(index).has_value();
    const bool is_self = index == cluster.membership().self();
    text +=
        fmt::format("{} {}:{}@{} {} - 0 {} {} {}", member.id, host_of(member), member.client_port,
                    parse_host_port(member.link_address).value_or(HostPort{}).port,
                    is_self     ? "myself,master"
                    : is_linked ? "master"
                                : "master,fail",
                    is_linked ? call.unix_now() : 0, map.highest_epoch(index),
                    is_linked ? "connected" : "disconnected");
    for (const auto& [first, last, owner] : ranges_of(map, index)) {
      text += first == last ? fmt::format(" {}", first) : fmt::format(" {}-{}", first, last);
    }
    text += '\n';
  }
  call.reply().verbatim(text);
  return {};
}

Status report_hash_slots(Call& call, Cluster& cluster) {
  const ClusterMap& map = cluster.membership().map();
  const std::vector<HashSlotRange> ranges = map.ranges();
  Reply reply = call.reply();
  reply.array(ranges.size());
  for (const HashSlotRange& range : ranges) {
    const Member& member = map.members()[range.owner];
    reply.array(3);
    reply.integer(range.first);
    reply.integer(range.last);
    reply.array(4);
    reply.bulk(host_of(member));
    reply.integer(member.client_port);
    reply.bulk(member.id);
    reply.map(0);
  }
  return {};
}

Status report_shards(Call& call, Cluster& cluster) {
  const ClusterMap& map = cluster.membership().map();
  const std::vector<MemberIndex> members = listed_members(cluster);
  Reply reply = call.reply();
  reply.array(members.size());
  for (const MemberIndex member : members) {
    const std::vector<HashSlotRange> ranges = ranges_of(map, member);
    reply.map(2);
    reply.bulk("slots");
    reply.array(ranges.size() * 2);
    for (const HashSlotRange& range : ranges) {
      reply.integer(range.first);
      reply.integer(range.last);
    }
    reply.bulk("nodes");
    reply.array(1);
    describe_node(reply, map.members()[member], cluster.peers().link_to(member).has_value());
  }
  return {};
}

}  // namespace miniredis
