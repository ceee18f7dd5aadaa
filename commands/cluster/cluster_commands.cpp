#include <fmt/core.h>

#include <algorithm>

#include "commands/cluster/balance.hpp"
#include "commands/cluster/cluster.hpp"
#include "commands/engine/engine.hpp"
#include "commands/families.hpp"
#include "config/address.hpp"

namespace miniredis {
namespace {

using namespace flag;
using Role = Member::Role;

template <Status (*handler)(Call&, Cluster&)>
Status in_cluster(Call& call) {
  Cluster* cluster = call.engine().cluster();
  if (cluster == nullptr) return Status::error("ERR This instance has cluster support disabled");
  return handler(call, *cluster);
}

/// The members that take part, and this node whatever its role.
std::vector<MemberIndex> listed_members(Cluster& cluster) {
  const ClusterMap& map = cluster.membership().map();
  std::vector<MemberIndex> members = in_agreed_order(map.members());
  std::erase_if(members, [&](MemberIndex member) {
    return !map.members()[member].takes_part() && member != cluster.membership().self();
  });
  return members;
}

std::vector<SlotRange> ranges_of(const ClusterMap& map, MemberIndex member) {
  std::vector<SlotRange> ranges = map.ranges();
  std::erase_if(ranges, [member](const SlotRange& range) { return range.owner != member; });
  return ranges;
}

/// A founder that has never been heard from is known by its link address alone.
std::string host_of(const Member& member) {
  if (!member.client_host.empty()) return member.client_host;
  return parse_host_port(member.link_address).value_or(HostPort{}).host;
}

Status info(Call& call, Cluster& cluster) {
  const Membership& membership = cluster.membership();
  const ClusterMap& map = membership.map();
  const size_t assigned = map.is_empty() ? 0 : hash_slot_count;
  const size_t reachable = cluster.reachable_slots();
  // Cluster clients refuse to start unless the state is ok, though most keys may be served.
  const bool is_ok = reachable == hash_slot_count ||
                     (!cluster.is_forwarding() && cluster.has_been_whole() && reachable > 0);
  const std::vector<size_t> counts = map.slot_counts();
  size_t to_move = 0;
  for (const SlotGift& gift : gifts_to_balance(map)) to_move += gift.count;
  constexpr std::array<std::string_view, 4> role_names{"active", "leaving", "left", "forgotten"};
  call.reply().verbatim(fmt::format(
      "cluster_state:{}\r\ncluster_slots_assigned:{}\r\ncluster_slots_ok:{}\r\ncluster_slots_pfail:"
      "0\r\n"
      "cluster_slots_fail:{}\r\ncluster_known_nodes:{}\r\ncluster_size:{}\r\ncluster_current_epoch:"
      "{}\r\n"
      "cluster_my_epoch:{}\r\ncluster_my_role:{}\r\ncluster_my_slots:{}\r\ncluster_slots_to_move:{}"
      "\r\n",
      is_ok ? "ok" : "fail", assigned, reachable, assigned - reachable,
      std::max<size_t>(listed_members(cluster).size(), 1),
      counts.size() - std::ranges::count(counts, 0), map.highest_epoch(),
      map.highest_epoch(membership.self()), role_names[static_cast<size_t>(membership.role())],
      cluster.territory().owned().count(), to_move));
  return {};
}

Status myid(Call& call, Cluster& cluster) {
  call.reply().bulk(cluster.membership().id());
  return {};
}

Status nodes(Call& call, Cluster& cluster) {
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

Status slots(Call& call, Cluster& cluster) {
  const ClusterMap& map = cluster.membership().map();
  const std::vector<SlotRange> ranges = map.ranges();
  Reply reply = call.reply();
  reply.array(ranges.size());
  for (const SlotRange& range : ranges) {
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

Status shards(Call& call, Cluster& cluster) {
  const ClusterMap& map = cluster.membership().map();
  const std::vector<MemberIndex> members = listed_members(cluster);
  Reply reply = call.reply();
  reply.array(members.size());
  for (const MemberIndex member : members) {
    const std::vector<SlotRange> ranges = ranges_of(map, member);
    reply.map(2);
    reply.bulk("slots");
    reply.array(ranges.size() * 2);
    for (const SlotRange& range : ranges) {
      reply.integer(range.first);
      reply.integer(range.last);
    }
    reply.bulk("nodes");
    reply.array(1);
    describe_node(reply, map.members()[member], cluster.peers().link_to(member).has_value());
  }
  return {};
}

Status keyslot(Call& call, Cluster& /*cluster*/) {
  call.reply().integer(hash_slot_of(call.arg(2)));
  return {};
}

bool is_slot(int64_t number) {
  return number >= 0 && number < static_cast<int64_t>(hash_slot_count);
}

size_t keys_in(Call& call, Cluster& cluster, HashSlot slot) {
  return cluster.territory().owns(slot) ? call.store().size(call.db(), slot) : 0;
}

Status countkeysinslot(Call& call, Cluster& cluster) {
  const auto slot = call.integer(2);
  if (!slot) return slot.error();
  if (!is_slot(*slot)) return Status::error("ERR Invalid slot");
  call.reply().count(keys_in(call, cluster, *slot));
  return {};
}

Status getkeysinslot(Call& call, Cluster& cluster) {
  const auto slot = call.integer(2);
  const auto most = call.integer(3);
  if (!slot || !most) return errors::not_an_integer;
  if (!is_slot(*slot) || *most < 0) return Status::error("ERR Invalid slot or number of keys");
  const size_t wanted = std::min<size_t>(*most, keys_in(call, cluster, *slot));
  std::set<std::string> keys;
  for (uint64_t cursor = 0; keys.size() < wanted;) {
    cursor = call.store().scan(call.db(), cursor, [&](Entry entry) {
      if (keys.size() < wanted && hash_slot_of(entry.key()) == *slot) keys.emplace(entry.key());
    });
    if (cursor == 0) break;
  }
  call.reply().bulk_array(keys);
  return {};
}

bool has_other_active_member(const ClusterMap& map, MemberIndex except) {
  return std::ranges::any_of(map.members(), [&](const Member& member) {
    return member.role == Role::active && member.id != map.members()[except].id;
  });
}

Status leave(Call& call, Cluster& cluster) {
  Membership& membership = cluster.membership();
  if (const Status standing = membership.standing(); !standing) return standing;
  if (membership.role() == Role::active) {
    if (!has_other_active_member(membership.map(), membership.self())) {
      return Status::error("ERR No other node is left to take the slots");
    }
    membership.set_role(Role::leaving);
    cluster.announce_change();
  }
  call.reply().ok();
  return {};
}

Status forget(Call& call, Cluster& cluster) {
  Membership& membership = cluster.membership();
  const auto member = membership.map().find(std::string(call.arg(2)));
  if (!member) return call.fail(fmt::format("ERR Unknown node {}", call.arg(2).substr(0, 128)));
  if (*member == membership.self())
    return Status::error("ERR I tried hard but I can't forget myself...");
  if (membership.role() == Role::forgotten) return membership.standing();
  if (cluster.peers().link_to(*member) && membership.map().slots_of(*member).any()) {
    return Status::error(
        "ERR That node is reachable, and its keys would be lost: send it CLUSTER LEAVE, or stop it "
        "first");
  }
  if (!has_other_active_member(membership.map(), *member)) membership.set_role(Role::active);
  membership.forget(*member);
  cluster.announce_change();
  cluster.forwarder().await_all_nodes(call.session());
  call.reply().ok();
  return {};
}

/// There are no replicas, and a moving slot is served by one node throughout.
Status agree(Call& call, Cluster& /*cluster*/) {
  call.reply().ok();
  return {};
}

constexpr Command subcommands[] = {
    {.name = "info",
     .arity = exactly(2),
     .flags = any_time,
     .run = in_cluster<info>,
     .summary = "Reports the cluster's state as this node sees it."},
    {.name = "myid",
     .arity = exactly(2),
     .flags = any_time,
     .run = in_cluster<myid>,
     .summary = "Returns this node's id."},
    {.name = "nodes",
     .arity = exactly(2),
     .flags = any_time,
     .run = in_cluster<nodes>,
     .summary = "Lists the nodes and their slots, a line each."},
    {.name = "slots",
     .arity = exactly(2),
     .flags = any_time,
     .run = in_cluster<slots>,
     .summary = "Lists the ranges of slots and their owners."},
    {.name = "shards",
     .arity = exactly(2),
     .flags = any_time,
     .run = in_cluster<shards>,
     .summary = "Lists the nodes and their ranges of slots."},
    {.name = "keyslot",
     .arity = exactly(3),
     .flags = any_time,
     .run = in_cluster<keyslot>,
     .usage = "key",
     .summary = "Returns a key's slot."},
    {.name = "countkeysinslot",
     .arity = exactly(3),
     .flags = while_stale,
     .run = in_cluster<countkeysinslot>,
     .usage = "slot",
     .summary = "Counts this node's keys in a slot."},
    {.name = "getkeysinslot",
     .arity = exactly(4),
     .flags = while_stale,
     .run = in_cluster<getkeysinslot>,
     .usage = "slot count",
     .summary = "Lists this node's keys in a slot."},
    {.name = "leave",
     .arity = exactly(2),
     .flags = admin | no_script | no_multi | while_stale,
     .run = in_cluster<leave>,
     .summary = "Starts handing all this node's slots to the others."},
    {.name = "forget",
     .arity = exactly(3),
     .flags = admin | no_script | no_multi | while_stale,
     .run = in_cluster<forget>,
     .usage = "node-id",
     .summary = "Gives up a node that is gone for good; its slots go, empty, to the others."},
    help_row,
};

constexpr Command rows[] = {
    {.name = "cluster",
     .arity = at_least(2),
     .summary = "Inspects and changes the cluster.",
     .subcommands = subcommands},
    {.name = "asking",
     .arity = exactly(1),
     .flags = fast,
     .run = in_cluster<agree>,
     .summary = "Accepted for cluster clients; it has no effect."},
    {.name = "readonly",
     .arity = exactly(1),
     .flags = any_time | fast,
     .run = in_cluster<agree>,
     .summary = "Accepted for cluster clients; it has no effect."},
    {.name = "readwrite",
     .arity = exactly(1),
     .flags = any_time | fast,
     .run = in_cluster<agree>,
     .summary = "Accepted for cluster clients; it has no effect."},
};

}  // namespace

void add_cluster_commands(CommandTable& table) { table.add("cluster", rows); }

}  // namespace miniredis
