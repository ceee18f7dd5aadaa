#include <fmt/core.h>

#include <algorithm>
#include <set>

#include "commands/cluster/reports.hpp"
#include "commands/families.hpp"
#include "keyspace/cluster/cluster.hpp"
#include "keyspace/engine.hpp"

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

Status myid(Call& call, Cluster& cluster) {
  call.reply().bulk(cluster.membership().id());
  return {};
}

Status keyslot(Call& call, Cluster& /*cluster*/) {
  call.reply().integer(hash_slot_of(call.arg(2)));
  return {};
}

bool is_hash_slot(int64_t number) {
  return number >= 0 && number < static_cast<int64_t>(hash_slot_count);
}

size_t keys_in(Call& call, Cluster& cluster, HashSlot hash_slot) {
  return cluster.territory().owns(hash_slot) ? call.store().size(call.db(), hash_slot) : 0;
}

Status countkeysinslot(Call& call, Cluster& cluster) {
  const auto hash_slot = call.integer(2);
  if (!hash_slot) return hash_slot.error();
  if (!is_hash_slot(*hash_slot)) return Status::error("ERR Invalid slot");
  call.reply().count(keys_in(call, cluster, *hash_slot));
  return {};
}

Status getkeysinslot(Call& call, Cluster& cluster) {
  const auto hash_slot = call.integer(2);
  const auto most = call.integer(3);
  if (!hash_slot || !most) return errors::not_an_integer;
  if (!is_hash_slot(*hash_slot) || *most < 0)
    return Status::error("ERR Invalid slot or number of keys");
  const size_t wanted = std::min<size_t>(*most, keys_in(call, cluster, *hash_slot));
  std::set<std::string> keys;
  for (uint64_t cursor = 0; keys.size() < wanted;) {
    cursor = call.store().scan(call.db(), cursor, [&](Entry entry) {
      if (keys.size() < wanted && hash_slot_of(entry.key()) == *hash_slot)
        keys.emplace(entry.key());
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

/// The slots that have gone come back as they would to a node that joins.
Status abort_leave(Call& call, Cluster& cluster) {
  if (cluster.membership().role() != Role::leaving)
    return Status::error("ERR This node is not leaving");
  cluster.giver().call_off();
  cluster.membership().set_role(Role::active);
  cluster.announce_change();
  call.reply().ok();
  return {};
}

Status leave(Call& call, Cluster& cluster) {
  Arguments args = call.args_from(2);
  const bool aborts = args.more() && args.take("ABORT");
  if (args.more()) return errors::syntax;
  if (aborts) return abort_leave(call, cluster);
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
  if (cluster.peers().link_to(*member) && membership.map().hash_slots_of(*member).any()) {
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
     .run = in_cluster<report_info>,
     .summary = "Reports the cluster's state as this node sees it.",
     .tips = tip::random},
    {.name = "myid",
     .arity = exactly(2),
     .flags = any_time,
     .run = in_cluster<myid>,
     .summary = "Returns this node's id."},
    {.name = "nodes",
     .arity = exactly(2),
     .flags = any_time,
     .run = in_cluster<report_nodes>,
     .summary = "Lists the nodes and their slots, a line each.",
     .tips = tip::random},
    {.name = "slots",
     .arity = exactly(2),
     .flags = any_time,
     .run = in_cluster<report_hash_slots>,
     .summary = "Lists the ranges of slots and their owners.",
     .tips = tip::random},
    {.name = "shards",
     .arity = exactly(2),
     .flags = any_time,
     .run = in_cluster<report_shards>,
     .summary = "Lists the nodes and their ranges of slots.",
     .tips = tip::random},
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
     .summary = "Lists this node's keys in a slot.",
     .tips = tip::random},
    {.name = "leave",
     .arity = at_least(2),
     .flags = admin | no_script | no_multi | while_stale,
     .run = in_cluster<leave>,
     .usage = "[ABORT]",
     .summary = "Starts handing all this node's slots to the others, or calls that off."},
    {.name = "forget",
     .arity = exactly(3),
     .flags = admin | no_script | no_multi | while_stale | no_async_loading,
     .run = in_cluster<forget>,
     .usage = "node-id",
     .summary = "Gives up a node that is gone for good; its slots go, empty, to the others."},
    help_row,
};

constexpr Command cluster_commands_rows[] = {
    {.name = "cluster",
     .arity = at_least(2),
     .summary = "Inspects and changes the cluster.",
     .subcommands = subcommands},
    {.name = "asking",
     .arity = exactly(1),
     .flags = fast,
     .run = in_cluster<agree>,
     .summary = "Accepted for cluster clients; it has no effect.",
     .categories = "connection"},
    {.name = "readonly",
     .arity = exactly(1),
     .flags = any_time | fast,
     .run = in_cluster<agree>,
     .summary = "Accepted for cluster clients; it has no effect.",
     .categories = "connection"},
    {.name = "readwrite",
     .arity = exactly(1),
     .flags = any_time | fast,
     .run = in_cluster<agree>,
     .summary = "Accepted for cluster clients; it has no effect.",
     .categories = "connection"},
};

}  // namespace

void add_cluster_commands(CommandTable& table) { table.add("cluster", cluster_commands_rows); }

}  // namespace miniredis
