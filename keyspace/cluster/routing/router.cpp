#include "keyspace/cluster/routing/router.hpp"

#include <fmt/core.h>

#include "keyspace/cluster/cluster.hpp"
#include "keyspace/cluster/routing/remaining_wait.hpp"
#include "keyspace/cluster/routing/restrictions.hpp"
#include "keyspace/core/engine.hpp"

namespace miniredis {
namespace {

constexpr Router::Decision run_here = std::nullopt;
constexpr Status postponed(Status::Kind::postponed);
constexpr Status cross_slot =
    Status::error("CROSSSLOT Keys in request don't hash to the same slot");

bool may_write(const Command& command) { return command.has(flag::writes | flag::may_write); }

}  // namespace

void Router::add_slot(Spread& spread, HashSlot slot) const {
  spread.has_several |= spread.slot.value_or(slot) != slot;
  spread.slot = spread.slot.value_or(slot);
  spread.is_all_here &= cluster_.territory().owns(slot);
  spread.must_wait |= cluster_.territory().must_wait(slot);
}

void Router::add_keys(Spread& spread, const KnownCommand& command, Words words) {
  // With forward routing, shard channels are like any other.
  if (command.has(flag::pubsub) && cluster_.is_forwarding()) return;
  positions_.clear();
  command.keys.find(words, positions_);
  for (const size_t position : positions_) {
    const HashSlot slot = hash_slot_of(words[position]);
    add_slot(spread, slot);
    spread.must_wait |= cluster_.territory().holds_writes(slot) && may_write(command);
  }
}

Router::Spread Router::spread_of_transaction(const Session& session) {
  Spread spread;
  for (const StoredCommand& queued : session.transaction->commands)
    add_keys(spread, *queued.command, queued.views());
  if (session.errands && session.errands->watch) add_slot(spread, session.errands->watch->slot);
  return spread;
}

Router::Decision Router::route(Session& session, KnownCommand& command, Words words) {
  if (command.group == "scripting" && cluster_.is_forwarding())
    cluster_.script_relay().note_command(session, command, words);
  if (command.has(flag::blocks))
    cluster_.forwarder().errands_of(session).began_waiting_at = cluster_.engine().store().now();
  if (session.proxy != nullptr) return admit_forwarded(session, command, words);

  if (const Status allowed = check_database(command, words); !allowed) return allowed;
  if (session.transaction && !command.has(flag::never_queued)) return check_queued(command, words);

  Spread spread;
  add_keys(spread, command, words);
  if (spread.slot && !spread.has_several && !command.has(flag::blocks | flag::never_queued))
    return route_to_owner(session, spread, command, words);

  // Anything else could see, or be seen by, the commands around it, or would hold up their replies.
  // So it waits for the errands before it, and the batch waits for its own.
  const Decision decision =
      session.has_errands ? postponed : route_alone(session, spread, command, words);
  if (session.has_errands) cluster_.engine().resume(session);
  return decision;
}

Status Router::check_database(const KnownCommand& command, Words words) const {
  return cluster_.is_forwarding() ? Status{} : check_stays_in_first_database(command, words);
}

Router::Decision Router::route_alone(Session& session, const Spread& spread, KnownCommand& command,
                                     Words words) {
  if (!spread.slot) return route_keyless(session, command, words);
  if (command.name == "watch") return route_watch(session, spread, words);
  if (spread.has_several && cluster_.is_forwarding() && cluster_.membership().standing()) {
    if (command.name == "mset" && words.size() % 2 == 0) return run_here;
    if (auto gather = gather_by_keys(command.name, words)) {
      if (spread.is_all_here && !spread.must_wait) return run_here;
      cluster_.relay().note_forwarded(session, command, words);
      return cluster_.forwarder().start_gather(session, std::move(gather));
    }
  }
  return route_to_owner(session, spread, command, words);
}

Router::Decision Router::route_to_owner(Session& session, const Spread& spread,
                                        const KnownCommand& command, Words words) {
  const Decision decision =
      route_to_slot(session, spread, {.writes = may_write(command), .words = words});
  if (decision && *decision) cluster_.relay().note_forwarded(session, command, words);
  return decision;
}

/// Ok if this node can serve or forward a command for these keys.
Status Router::refusal_for(const Spread& spread) {
  if (spread.has_several) return cross_slot;
  if (const Status standing = cluster_.membership().standing(); !standing) return standing;
  if (spread.is_all_here || cluster_.is_forwarding()) return {};
  const ClusterMap& map = cluster_.membership().map();
  const MemberIndex owner = map.owner_of(*spread.slot);
  if (!cluster_.peers().link_to(owner)) return cluster_.unreachable(owner);
  const Member& member = map.members()[owner];
  return cluster_.engine().executor().fail(
      fmt::format("MOVED {} {}:{}", *spread.slot, member.client_host, member.client_port));
}

Router::Decision Router::route_to_slot(Session& session, const Spread& spread, Errand errand) {
  if (const Status allowed = refusal_for(spread); !allowed) return allowed;
  if (!spread.is_all_here) {
    errand.slot = *spread.slot;
    cluster_.forwarder().add(session, std::move(errand));
    return Status{};
  }
  if (!spread.must_wait) return run_here;
  cluster_.territory().wait(session);
  return postponed;
}

Router::Decision Router::check_queued(const KnownCommand& command, Words words) {
  if (cluster_.shared().is_changed_by(command)) return cluster_wide_in_transaction;
  if (const Status allowed = check_needs_one_node(command); !allowed && cluster_.is_forwarding())
    return allowed;
  Spread spread;
  add_keys(spread, command, words);
  const Status allowed = spread.slot ? refusal_for(spread) : Status{};
  return allowed ? run_here : allowed;
}

Router::Decision Router::route_keyless(Session& session, KnownCommand& command, Words words) {
  const std::string_view name = command.full_name;
  if (name == "exec" && session.transaction) return route_exec(session, words);
  if (name == "unwatch" || name == "reset" || (name == "discard" && session.transaction)) {
    cluster_.forwarder().end_watch(session);
  }
  if (cluster_.shared().is_changed_by(command))
    return cluster_.shared().run_and_share(session, command, words);
  if (cluster_.is_forwarding()) {
    return is_cluster_wide(name) ? Decision(cluster_.forwarder().start_gather(
                                       session, gather_cluster_wide(name, words)))
                                 : run_here;
  }
  const Status standing = cluster_.membership().standing();
  return standing || !command.has(flag::reads) ? run_here : standing;
}

Router::Decision Router::route_watch(Session& session, Spread spread, Words words) {
  if (session.transaction) return run_here;
  std::optional<WatchPlace>& watch = cluster_.forwarder().errands_of(session).watch;
  if (watch) add_slot(spread, watch->slot);
  const Decision decision =
      route_to_slot(session, spread, {.kind = Errand::Kind::watch, .words = words});
  if (!decision)
    watch = {.slot = *spread.slot, .is_broken = watch && (watch->is_broken || watch->link)};
  return decision;
}

Router::Decision Router::route_exec(Session& session, Words words) {
  Forwarder& forwarder = cluster_.forwarder();
  const Spread spread = spread_of_transaction(session);
  if (session.transaction->has_errors || !spread.slot) {
    forwarder.end_watch(session);
    return run_here;
  }
  const bool writes = (session.transaction->flags & (flag::writes | flag::may_write)) != 0;
  const Errand errand{.kind = Errand::Kind::transaction, .writes = writes, .words = words};
  const Status can_travel =
      cluster_.is_forwarding() ? check_can_travel(*session.transaction) : Status{};
  const Decision decision = can_travel ? route_to_slot(session, spread, errand) : can_travel;
  Errands& errands = forwarder.errands_of(session);
  if (!decision) {
    if (errands.watch && (errands.watch->is_broken || errands.watch->link)) {
      forwarder.end_watch(session);
      session.watched_key_changed = true;
    }
    errands.watch.reset();
  } else if (*decision) {
    for (const StoredCommand& queued : session.transaction->commands) {
      cluster_.relay().note_forwarded(session, *queued.command, queued.views());
    }
    errands.transaction = std::move(session.transaction);
    // It may have been about to run here, and have waited for memory while its slot moved.
    if (session.watched_key_changed) errands.watch = {.slot = *spread.slot, .is_broken = true};
  } else if (decision->is_error()) {
    return refuse_exec(session, *decision);
  }
  return decision;
}

/// Clients look for MOVED, CROSSSLOT and LOADING at the start of the reply, so it is no EXECABORT.
Router::Decision Router::refuse_exec(Session& session, Status error) {
  session.transaction.reset();
  cluster_.forwarder().end_watch(session);
  cluster_.engine().executor().reply_error(session, error);
  return Status{};
}

Router::Decision Router::admit_forwarded(Session& session, const KnownCommand& command,
                                         Words words) {
  if (session.proxy->mode == RunMode::importing) {
    if (cluster_.taker().expects(session.proxy->link, session.proxy->client)) return run_here;
    cluster_.proxies().bounce(session);
    return postponed;
  }
  // The commands were queued on a node that was not loading.
  if (session.transaction && cluster_.engine().is_loading()) {
    for (const StoredCommand& queued : session.transaction->commands) {
      if (!queued.command->has(flag::while_loading)) return refuse_exec(session, errors::loading);
    }
  }
  Spread spread = session.transaction ? spread_of_transaction(session) : Spread{};
  add_keys(spread, command, words);
  if (!spread.slot || (spread.is_all_here && !spread.must_wait)) return run_here;
  spread.is_all_here ? cluster_.territory().wait(session) : cluster_.proxies().bounce(session);
  return postponed;
}

Status Router::screen_script_call(const KnownCommand& command, Words words) {
  if (const Status allowed = check_database(command, words); !allowed) return allowed;
  Spread spread;
  add_keys(spread, command, words);
  // A slot that is being swept is not served yet; one that is frozen still is.
  const bool is_served =
      spread.is_all_here && std::ranges::none_of(positions_, [&](size_t position) {
        return cluster_.engine().store().is_hidden(words[position]);
      });
  if (!spread.slot || is_served) return {};
  return Status::error("ERR Script attempted to access a non local key in a cluster node");
}

void Router::slots_lost(const HashSlots& slots) {
  Engine& engine = cluster_.engine();
  const auto is_lost = [&](std::string_view key) { return slots[hash_slot_of(key)]; };
  engine.watches().mark_where(is_lost);
  if (!cluster_.is_forwarding()) engine.subscriptions().close_shard_channels(is_lost);
  for (Session* session : engine.blocking().waiting_on(is_lost)) {
    StoredCommand retry = engine.blocking().retry_of(*session);
    shorten_wait(retry, engine.store().now() - session->errands->began_waiting_at);
    Spread spread;
    add_keys(spread, *retry.command, retry.views());
    if (const Status allowed = refusal_for(spread); !allowed && session->proxy == nullptr) {
      engine.blocking().interrupt(*session, allowed);
      continue;
    }
    engine.blocking().forget(*session);
    if (session->proxy != nullptr) {
      session->waiting = Waiting::for_resume;
      cluster_.proxies().bounce(*session, std::move(retry.words));
      continue;
    }
    const Words words = cluster_.forwarder().errands_of(*session).keep(std::move(retry.words));
    cluster_.forwarder().add(
        *session, {.writes = may_write(*retry.command), .slot = *spread.slot, .words = words});
    Executor::finish_command(*session, session->output.size());
    engine.resume(*session);
  }
}

}  // namespace miniredis
