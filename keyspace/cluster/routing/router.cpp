#include "keyspace/cluster/routing/router.hpp"

#include <fmt/core.h>

#include "base/attempt.hpp"
#include "keyspace/cluster/membership/membership.hpp"
#include "keyspace/cluster/membership/peers.hpp"
#include "keyspace/cluster/migration/taker.hpp"
#include "keyspace/cluster/migration/territory.hpp"
#include "keyspace/cluster/routing/forwarder.hpp"
#include "keyspace/cluster/routing/proxies.hpp"
#include "keyspace/cluster/routing/relay.hpp"
#include "keyspace/cluster/routing/remaining_wait.hpp"
#include "keyspace/cluster/routing/restrictions.hpp"
#include "keyspace/cluster/routing/script_relay.hpp"
#include "keyspace/cluster/routing/shared_state.hpp"
#include "keyspace/core/blocking.hpp"
#include "keyspace/core/error_replies.hpp"
#include "keyspace/core/scheduler.hpp"
#include "keyspace/core/subscriptions.hpp"
#include "keyspace/core/watches.hpp"
#include "protocol/hash_slot.hpp"
#include "store/store.hpp"

namespace miniredis {
namespace {

constexpr Decision run_here = pass;
constexpr Status postponed(Status::Kind::postponed);
constexpr Status cross_slot =
    Status::error("CROSSSLOT Keys in request don't hash to the same slot");

bool may_write(const Command& command) { return command.has(flag::writes | flag::may_write); }

}  // namespace

void Router::add_hash_slot(Spread& spread, HashSlot hash_slot) const {
  spread.has_several |= spread.hash_slot.value_or(hash_slot) != hash_slot;
  spread.hash_slot = spread.hash_slot.value_or(hash_slot);
  spread.is_all_here &= with_.territory.owns(hash_slot);
  spread.must_wait |= with_.territory.must_wait(hash_slot);
}

void Router::add_keys(Spread& spread, const KnownCommand& command, Words words) {
  // With forward routing, shard channels are like any other.
  if (command.has(flag::pubsub) && with_.membership.is_forwarding()) return;
  positions_.clear();
  command.keys.find(words, positions_);
  for (const size_t position : positions_) {
    const HashSlot hash_slot = hash_slot_of(words[position]);
    add_hash_slot(spread, hash_slot);
    spread.must_wait |= with_.territory.holds_writes(hash_slot) && may_write(command);
  }
}

Router::Spread Router::spread_of_transaction(const Session& session) {
  Spread spread;
  for (const StoredCommand& queued : session.transaction->commands)
    add_keys(spread, *queued.command, queued.views());
  if (session.detour && errands_of(session).watch)
    add_hash_slot(spread, errands_of(session).watch->hash_slot);
  return spread;
}

Decision Router::route(const Call& call) {
  Session& session = call.session();
  KnownCommand& command = call.command();
  const Words words = call.words();
  if (call.origin() == Origin::script) return unless_ok(screen_script_call(command, words));
  if (command.routing.script_at != 0 && with_.membership.is_forwarding())
    with_.script_relay.note_command(session, command, words);
  if (command.has(flag::blocks))
    with_.forwarder.open_errands(session).began_waiting_at = with_.store.now();
  if (session.is_stand_in) return admit_forwarded(session, command, words);

  if (const Status allowed = check_database(command, words); !allowed) return allowed;
  if (session.transaction && !command.has(flag::never_queued)) return check_queued(command, words);

  Spread spread;
  add_keys(spread, command, words);
  if (spread.hash_slot && !spread.has_several && !command.has(flag::blocks | flag::never_queued))
    return route_to_owner(session, spread, command, words);

  // Anything else could see, or be seen by, the commands around it, or would hold up their replies.
  // So it waits for the errands before it, and the batch waits for its own.
  const Decision decision = session.is_on_detour ? postponed : route_alone(call, spread);
  if (session.is_on_detour) with_.scheduler.resume(session);
  return decision;
}

Status Router::check_database(const KnownCommand& command, Words words) const {
  const auto check = command.routing.check_first_database;
  return check == nullptr || with_.membership.is_forwarding() ? Status{} : check(words);
}

Decision Router::route_alone(const Call& call, const Spread& spread) {
  if (!spread.hash_slot) return route_keyless(call);
  Session& session = call.session();
  const KnownCommand& command = call.command();
  const Words words = call.words();
  if (command.has(flag::watches_keys)) return route_watch(session, spread, words);
  if (spread.has_several && command.routing.reach == Reach::each_key &&
      with_.membership.is_forwarding() && with_.membership.standing()) {
    // A key that lacks its value is for the handler to refuse.
    const bool is_malformed = (words.size() - 1) % command.keys.step != 0;
    if (is_malformed || (spread.is_all_here && !spread.must_wait)) return run_here;
    with_.relay.note_forwarded(session, command, words);
    std::unique_ptr<Gather> gather;
    if (!try_to([&] { gather = gather_by_keys(command, words); })) return errors::no_system_memory;
    return with_.forwarder.start_gather(session, std::move(gather));
  }
  return route_to_owner(session, spread, command, words);
}

Decision Router::route_to_owner(Session& session, const Spread& spread, const KnownCommand& command,
                                Words words) {
  const Decision decision =
      route_to_hash_slot(session, spread, {.writes = may_write(command), .words = words});
  if (decision && *decision) with_.relay.note_forwarded(session, command, words);
  return decision;
}

/// Ok if this node can serve or forward a command for these keys.
Status Router::refusal_for(const Spread& spread) {
  if (spread.has_several) return cross_slot;
  if (const Status standing = with_.membership.standing(); !standing) return standing;
  if (spread.is_all_here || with_.membership.is_forwarding()) return {};
  const ClusterMap& map = with_.membership.map();
  const MemberIndex owner = map.owner_of(*spread.hash_slot);
  if (!with_.peers.link_to(owner)) return with_.peers.unreachable(owner);
  const Member& member = map.members()[owner];
  return with_.errors.fail(
      fmt::format("MOVED {} {}:{}", *spread.hash_slot, member.client_host, member.client_port));
}

Decision Router::route_to_hash_slot(Session& session, const Spread& spread, Errand errand) {
  if (const Status allowed = refusal_for(spread); !allowed) return allowed;
  if (!spread.is_all_here) {
    errand.hash_slot = *spread.hash_slot;
    with_.forwarder.add(session, std::move(errand));
    return Status{};
  }
  if (!spread.must_wait) return run_here;
  with_.territory.wait(session);
  return postponed;
}

Decision Router::check_queued(const KnownCommand& command, Words words) {
  if (with_.shared.is_changed_by(command)) return cluster_wide_in_transaction;
  if (const Status allowed = check_needs_one_node(command);
      !allowed && with_.membership.is_forwarding())
    return allowed;
  Spread spread;
  add_keys(spread, command, words);
  const Status allowed = spread.hash_slot ? refusal_for(spread) : Status{};
  return allowed ? run_here : allowed;
}

Decision Router::route_keyless(const Call& call) {
  Session& session = call.session();
  const KnownCommand& command = call.command();
  const Words words = call.words();
  if (call.runs_transaction()) return route_exec(session, words);
  if (command.has(flag::ends_watch) || (command.has(flag::ends_transaction) && session.transaction))
    with_.forwarder.end_watch(session);
  if (with_.shared.is_changed_by(command)) return with_.shared.run_and_share(call);
  if (with_.membership.is_forwarding()) {
    if (!is_cluster_wide(command)) return run_here;
    std::unique_ptr<Gather> gather;
    if (!try_to([&] { gather = gather_cluster_wide(command, words); }))
      return errors::no_system_memory;
    return with_.forwarder.start_gather(session, std::move(gather));
  }
  const Status standing = with_.membership.standing();
  return standing || !command.has(flag::reads) ? run_here : standing;
}

Decision Router::route_watch(Session& session, Spread spread, Words words) {
  if (session.transaction) return run_here;
  std::optional<WatchPlace>& watch = with_.forwarder.open_errands(session).watch;
  if (watch) add_hash_slot(spread, watch->hash_slot);
  const Decision decision =
      route_to_hash_slot(session, spread, {.kind = Errand::Kind::watch, .words = words});
  if (!decision)
    watch = {.hash_slot = *spread.hash_slot,
             .is_broken = watch && (watch->is_broken || watch->link)};
  return decision;
}

Decision Router::route_exec(Session& session, Words words) {
  Forwarder& forwarder = with_.forwarder;
  const Spread spread = spread_of_transaction(session);
  if (session.transaction->has_errors || !spread.hash_slot) {
    forwarder.end_watch(session);
    return run_here;
  }
  const bool writes = (session.transaction->flags & (flag::writes | flag::may_write)) != 0;
  const Errand errand{.kind = Errand::Kind::transaction, .writes = writes, .words = words};
  const Status can_travel =
      with_.membership.is_forwarding() ? check_can_travel(*session.transaction) : Status{};
  const Decision decision = can_travel ? route_to_hash_slot(session, spread, errand) : can_travel;
  Errands& errands = forwarder.open_errands(session);
  if (!decision) {
    if (errands.watch && (errands.watch->is_broken || errands.watch->link)) {
      forwarder.end_watch(session);
      session.watched_key_changed = true;
    }
    errands.watch.reset();
  } else if (*decision) {
    for (const StoredCommand& queued : session.transaction->commands) {
      with_.relay.note_forwarded(session, *queued.command, queued.views());
    }
    errands.transaction = std::move(session.transaction);
    // It may have been about to run here, and have waited for memory while its slot moved.
    if (session.watched_key_changed)
      errands.watch = {.hash_slot = *spread.hash_slot, .is_broken = true};
  } else if (decision->is_error()) {
    // Clients look for MOVED and CROSSSLOT at the start of the reply, so it is not an EXECABORT.
    session.transaction.reset();
    forwarder.end_watch(session);
    with_.errors.reply(session, *decision);
    return Status{};
  }
  return decision;
}

Decision Router::admit_forwarded(Session& session, const KnownCommand& command, Words words) {
  if (proxy_of(session).mode == RunMode::importing) {
    if (with_.taker.expects(proxy_of(session).link, proxy_of(session).client)) return run_here;
    with_.proxies.bounce(session);
    return postponed;
  }
  Spread spread = session.transaction ? spread_of_transaction(session) : Spread{};
  add_keys(spread, command, words);
  if (!spread.hash_slot || (spread.is_all_here && !spread.must_wait)) return run_here;
  spread.is_all_here ? with_.territory.wait(session) : with_.proxies.bounce(session);
  return postponed;
}

Status Router::screen_script_call(const KnownCommand& command, Words words) {
  if (const Status allowed = check_database(command, words); !allowed) return allowed;
  Spread spread;
  add_keys(spread, command, words);
  // A slot that is being swept is not served yet; one that is frozen still is.
  const bool is_served =
      spread.is_all_here && std::ranges::none_of(positions_, [&](size_t position) {
        return with_.store.is_hidden(words[position]);
      });
  if (!spread.hash_slot || is_served) return {};
  return Status::error("ERR Script attempted to access a non local key in a cluster node");
}

void Router::hash_slots_lost(const HashSlots& hash_slots) {
  const auto is_lost = [&](std::string_view key) { return hash_slots[hash_slot_of(key)]; };
  with_.watches.mark_where(is_lost);
  if (!with_.membership.is_forwarding()) with_.subscriptions.close_shard_channels(is_lost);
  for (Session* session : with_.blocking.waiting_on(is_lost)) {
    StoredCommand retry = with_.blocking.retry_of(*session);
    shorten_wait(retry, with_.store.now() - errands_of(*session).began_waiting_at);
    Spread spread;
    add_keys(spread, *retry.command, retry.views());
    if (const Status allowed = refusal_for(spread); !allowed && !session->is_stand_in) {
      with_.blocking.interrupt(*session, allowed);
      continue;
    }
    with_.blocking.forget(*session);
    if (session->is_stand_in) {
      session->waiting = Waiting::for_resume;
      with_.proxies.bounce(*session, std::move(retry.words));
      continue;
    }
    const Words words = with_.forwarder.open_errands(*session).keep(std::move(retry.words));
    with_.forwarder.add(
        *session,
        {.writes = may_write(*retry.command), .hash_slot = *spread.hash_slot, .words = words});
    Scheduler::finish_command(*session, session->output.size());
    with_.scheduler.resume(*session);
  }
}

}  // namespace miniredis
