#include "keyspace/cluster/routing/forwarder.hpp"

#include "base/attempt.hpp"
#include "config/settings.hpp"
#include "keyspace/cluster/membership/membership.hpp"
#include "keyspace/cluster/membership/peers.hpp"
#include "keyspace/cluster/routing/courier.hpp"
#include "keyspace/core/clients.hpp"
#include "keyspace/core/errors.hpp"
#include "keyspace/core/scheduler.hpp"
#include "keyspace/core/table.hpp"
#include "keyspace/core/watches.hpp"
#include "store/store.hpp"

namespace miniredis {
namespace {

using Kind = Errand::Kind;
using State = Errand::State;

/// A bounce comes with the newer map, so the next try nearly always succeeds.
constexpr unsigned bounces_without_pause = 2;
constexpr Millis pause_between_tries = 5;

constexpr Status no_agreement =
    Status::error("CLUSTERDOWN The nodes do not agree on who serves this");

/// Nothing if there is another round to come.
std::optional<std::string> join_legs(Gather& gather, const std::vector<Errand>& legs,
                                     Protocol protocol) {
  try {
    bool is_complete = true;
    for (size_t i = 0; i < legs.size(); ++i) {
      is_complete &= legs[i].state == State::answered;
      if (legs[i].state == State::answered) gather.take(i, legs[i].reply);
    }
    if (!is_complete || gather.needs_another_round()) return std::nullopt;
    OutputBuffer reply;
    gather.finish({reply, protocol});
    return std::string(reply.view());
  } catch (const WireError&) {
    return "-CLUSTERDOWN Another node's reply has the wrong shape\r\n";
  }
}

Result<Gather::Legs> plan_legs(Gather& gather, const Gather::Nodes& nodes) {
  Result<Gather::Legs> legs = errors::no_system_memory;
  try_to([&] { legs = gather.plan(nodes); });
  return legs;
}

}  // namespace

class Forwarder::OwnErrands final : public Errands {
 public:
  explicit OwnErrands(Forwarder& forwarder) : forwarder_(forwarder) {}
  bool settle(Session& session) override { return forwarder_.settle(session); }

 private:
  Forwarder& forwarder_;
};

Errands& Forwarder::open_errands(Session& session) {
  if (!session.detour) session.detour = std::make_unique<OwnErrands>(*this);
  return errands_of(session);
}

void Forwarder::add(Session& session, Errand errand) {
  errand.offset = errand.kind == Kind::confirmation ? 0 : session.output.size();
  errand.is_muted = session.replies != Replies::on;
  open_errands(session).list.push_back(std::move(errand));
  session.is_on_detour = session.holds_output = true;
  session.output.expect_copy();
}

Status Forwarder::start_gather(Session& session, std::unique_ptr<Gather> gather) {
  auto legs = plan_legs(*gather, {with_.membership, with_.peers, with_.store.random()});
  if (!legs) return legs.error();
  open_errands(session).gather = std::move(gather);
  add_legs(session, std::move(*legs));
  return {};
}

void Forwarder::add_legs(Session& session, Gather::Legs legs) {
  const bool writes = session.last_command->has(flag::writes);
  for (Gather::Leg& leg : legs) {
    add(session, {.kind = Kind::leg,
                  .writes = writes,
                  .node = leg.node,
                  .words = errands_of(session).keep(std::move(leg.words))});
  }
}

void Forwarder::await_all_nodes(Session& session) {
  static constexpr std::array<std::string_view, 1> ping{"ping"};
  for (const LinkId link : with_.peers.others()) {
    add(session,
        {.kind = Kind::confirmation, .node = *with_.peers.find(link)->member, .words = ping});
  }
}

bool Forwarder::settle(Session& session) {
  Errands& errands = errands_of(session);
  while (errands.requests_under_way == 0 && !errands.is_resting && !must_pause(session)) {
    if (errands.gather) continue_gather(session);
    OutputBuffer& ready = session.batch->replies;
    fill_gaps(session, ready);
    if (errands.list.empty()) {
      ready.append(session.output);
      session.output.clear();
      session.output.swap(ready);
      errands.own_words.clear();
      errands.bounces = 0;
      session.is_on_detour = session.holds_output = session.batch->has_more_replies = false;
      return true;
    }
    if (ready.bytes_to_send() >= Errands::plenty_of_output) {
      session.batch->has_more_replies = true;
      with_.clients.return_batch(session);
      return false;
    }
    with_.courier.dispatch(session);
  }
  session.waiting = Waiting::for_peers;
  return false;
}

/// Whether errands that keep bouncing should rest. After cluster-node-timeout they fail instead.
bool Forwarder::must_pause(Session& session) {
  Errands& errands = errands_of(session);
  if (!std::exchange(errands.was_bounced, false)) return false;
  const Millis now = with_.store.now();
  if (errands.bounces++ == 0) errands.first_bounced_at = now;
  if (errands.bounces <= bounces_without_pause) return false;
  if (now - errands.first_bounced_at < with_.settings.cluster_node_timeout) {
    errands.is_resting = true;
    retrying_.push_back(session.id);
    return true;
  }
  for (Errand& errand : errands.list) {
    if (errand.state != State::unsent) continue;
    with_.courier.fail(errand, no_agreement);
    if (errand.kind == Kind::transaction) end_watch(session);
  }
  return false;
}

/// Once a round of legs is over, turns them into the next round's, or into the one reply.
void Forwarder::continue_gather(Session& session) {
  Errands& errands = errands_of(session);
  if (!std::exchange(errands.has_sent_legs, false)) return;
  std::vector<Errand> legs = std::exchange(errands.list, {});
  Errand whole{.is_muted = legs[0].is_muted, .offset = legs[0].offset};
  std::optional<std::string> reply;
  if (!try_to([&] { reply = join_legs(*errands.gather, legs, session.protocol); })) {
    with_.courier.fail(whole, no_memory_for_reply);
  } else if (reply) {
    whole.answer(std::move(*reply));
  } else if (auto again = plan_legs(*errands.gather,
                                    {with_.membership, with_.peers, with_.store.random()})) {
    add_legs(session, std::move(*again));
    for (Errand& leg : errands.list)
      std::tie(leg.offset, leg.is_muted) = std::tie(whole.offset, whole.is_muted);
    return;
  } else {
    with_.courier.fail(whole, again.error());
  }
  errands.gather.reset();
  errands.list.push_back(std::move(whole));
}

/// Moves the output up to the first open gap into `ready`.
void Forwarder::fill_gaps(Session& session, OutputBuffer& ready) {
  std::vector<Errand>& list = errands_of(session).list;
  size_t taken = 0;
  auto errand = list.begin();
  for (; errand != list.end() && errand->state == State::answered && errand->kind != Kind::leg;
       ++errand) {
    ready.append(session.output, taken, errand->offset);
    taken = errand->offset;
    if (errand->kind == Kind::confirmation || errand->is_muted) continue;
    if (const Status kept = append_reply(session, *errand, ready); !kept) {
      with_.courier.fail(*errand, kept);
      ready.append(errand->reply);
    }
  }
  list.erase(list.begin(), errand);
  for (Errand& open : list) open.offset -= taken;
  session.output.erase_front(taken);
}

Status Forwarder::append_reply(Session& session, const Errand& errand, OutputBuffer& ready) {
  if (!errand.writes && SharedReplies::are_for(session, errand.reply)) {
    const ClientBudget& budget = with_.clients.budget();
    if (with_.clients.shared_replies().append(ready, errand.reply, session.protocol)) return {};
    const bool is_over = budget.total() + errand.reply.size() > budget.limit();
    return is_over ? errors::no_client_memory : no_memory_for_reply;
  }
  if (errand.writes && errand.reply.size() >= BufferSizes::step) session.spare(errand.reply.size());
  return try_to([&] { ready.append(errand.reply); }) ? Status{} : no_memory_for_reply;
}

void Forwarder::unblock(Session& session, Status outcome) {
  WireWriter out = with_.peers.frame(errands_of(session).list.front().link, Frame::unblock);
  out.number(session.id);
  out.text(outcome.is_error() ? outcome.text() : "");
}

void Forwarder::end_watch(Session& session) {
  with_.watches.unwatch_all(session);
  if (session.detour && std::exchange(errands_of(session).watch, std::nullopt))
    with_.courier.tell_stand_ins(session, Frame::unwatch);
}

void Forwarder::forget(Session& session) {
  if (session.detour) with_.courier.tell_stand_ins(session, Frame::end_session);
}

std::optional<Millis> Forwarder::next_retry() const {
  if (retrying_.empty()) return std::nullopt;
  return with_.store.now() + pause_between_tries;
}

void Forwarder::retry_due() {
  for (const ClientId client : std::exchange(retrying_, {})) {
    Session* session = with_.clients.find(client);
    if (session == nullptr) continue;
    errands_of(*session).is_resting = false;
    with_.scheduler.resume(*session);
  }
}

}  // namespace miniredis
