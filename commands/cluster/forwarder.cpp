#include "commands/cluster/forwarder.hpp"

#include <algorithm>

#include "commands/cluster/cluster.hpp"
#include "commands/engine/engine.hpp"
#include "protocol/reply_reader.hpp"

namespace miniredis {
namespace {

using Kind = Errand::Kind;
using State = Errand::State;

/// With this much ready for the client, or stuck behind a gap, no more is fetched than is needed.
constexpr size_t plenty_of_output = size_t{128} * 1024;
/// A bounce comes with the newer map, so the next try nearly always succeeds.
constexpr unsigned bounces_without_pause = 2;
constexpr Millis pause_between_tries = 5;

constexpr Status outcome_unknown = Status::error(
    "CLUSTERDOWN The link to the owner failed after the write was sent; its outcome is unknown");
constexpr Status read_lost = Status::error("CLUSTERDOWN The link to the owner failed");
constexpr Status no_agreement =
    Status::error("CLUSTERDOWN The nodes do not agree on who serves this");

void answer(Errand& errand, std::string reply) {
  errand.reply_storage = std::make_shared<const std::string>(std::move(reply));
  errand.reply = *errand.reply_storage;
  errand.state = State::answered;
}

bool is_on_its_way(const Errand& errand, LinkId link) {
  return errand.state == State::sent && errand.link == link;
}

}  // namespace

Errands& Forwarder::errands_of(Session& session) {
  if (!session.errands) session.errands = std::make_shared<Errands>();
  return *session.errands;
}

void Forwarder::add(Session& session, Errand errand) {
  errand.offset = errand.kind == Kind::confirmation ? 0 : session.output.size();
  errand.is_muted = session.replies != Replies::on;
  errands_of(session).list.push_back(std::move(errand));
  session.has_errands = session.holds_output = true;
}

Status Forwarder::start_gather(Session& session, std::unique_ptr<Gather> gather) {
  auto parts = gather->plan(cluster_);
  if (!parts) return parts.error();
  errands_of(session).gather = std::move(gather);
  add_parts(session, std::move(*parts));
  return {};
}

void Forwarder::add_parts(Session& session, Gather::Parts parts) {
  const bool writes = session.last_command->has(flag::writes);
  for (Gather::Part& part : parts) {
    add(session, {.kind = Kind::part,
                  .writes = writes,
                  .node = part.node,
                  .words = session.errands->keep(std::move(part.words))});
  }
}

void Forwarder::await_all_nodes(Session& session) {
  static constexpr std::array<std::string_view, 1> ping{"ping"};
  for (const LinkId link : cluster_.peers().others()) {
    add(session,
        {.kind = Kind::confirmation, .node = *cluster_.peers().find(link)->member, .words = ping});
  }
}

bool Forwarder::settle(Session& session) {
  Errands& errands = *session.errands;
  while (errands.requests_under_way == 0 && !errands.is_resting && !must_pause(session)) {
    if (errands.gather) continue_gather(session);
    OutputBuffer& ready = session.batch->replies;
    fill_gaps(session, ready);
    if (errands.list.empty()) {
      ready.append(session.output.view());
      session.output.clear();
      session.output.swap(ready);
      errands.own_words.clear();
      errands.bounces = 0;
      session.has_errands = session.holds_output = session.batch->has_more_replies = false;
      return true;
    }
    if (ready.size() >= plenty_of_output) {
      session.batch->has_more_replies = true;
      cluster_.engine().clients().return_batch(session);
      return false;
    }
    dispatch(session);
  }
  session.waiting = Waiting::for_peers;
  return false;
}

/// Whether errands that keep bouncing should rest. After cluster-node-timeout they fail instead.
bool Forwarder::must_pause(Session& session) {
  Errands& errands = *session.errands;
  if (!std::exchange(errands.was_bounced, false)) return false;
  const Millis now = cluster_.engine().store().now();
  if (errands.bounces++ == 0) errands.first_bounced_at = now;
  if (errands.bounces <= bounces_without_pause) return false;
  if (now - errands.first_bounced_at < cluster_.engine().settings().cluster_node_timeout) {
    errands.is_resting = true;
    retrying_.push_back(session.id);
    return true;
  }
  for (Errand& errand : errands.list) {
    if (errand.state == State::unsent) fail(errand, no_agreement);
  }
  return false;
}

/// Once a round of parts is over, turns them into the next round's, or into the one reply.
void Forwarder::continue_gather(Session& session) {
  Errands& errands = *session.errands;
  if (!std::exchange(errands.has_sent_parts, false)) return;
  std::vector<Errand> parts = std::exchange(errands.list, {});
  Errand whole{.is_muted = parts[0].is_muted, .offset = parts[0].offset};
  bool is_complete = true;
  OutputBuffer reply;
  try {
    for (size_t i = 0; i < parts.size(); ++i) {
      is_complete &= parts[i].state == State::answered;
      if (parts[i].state == State::answered) errands.gather->take(i, parts[i].reply);
    }
    if (is_complete) errands.gather->finish({reply, session.protocol});
  } catch (const WireError&) {
    is_complete = true;
    reply.clear();
    Reply(reply, session.protocol).error("CLUSTERDOWN Another node's reply has the wrong shape");
  }
  if (is_complete) {
    answer(whole, std::string(reply.view()));
  } else if (auto again = errands.gather->plan(cluster_)) {
    add_parts(session, std::move(*again));
    for (Errand& part : errands.list)
      std::tie(part.offset, part.is_muted) = std::tie(whole.offset, whole.is_muted);
    return;
  } else {
    fail(whole, again.error());
  }
  errands.gather.reset();
  errands.list.push_back(std::move(whole));
}

/// Moves the output up to the first open gap into `ready`.
void Forwarder::fill_gaps(Session& session, OutputBuffer& ready) {
  std::vector<Errand>& list = session.errands->list;
  const std::string_view held = session.output.view();
  size_t taken = 0;
  auto errand = list.begin();
  for (; errand != list.end() && errand->state == State::answered && errand->kind != Kind::part;
       ++errand) {
    ready.append(held.substr(taken, errand->offset - taken));
    taken = errand->offset;
    if (errand->kind != Kind::confirmation && !errand->is_muted) ready.append(errand->reply);
  }
  list.erase(list.begin(), errand);
  for (Errand& open : list) open.offset -= taken;
  session.output.erase_front(taken);
}

void Forwarder::dispatch(Session& session) {
  Errands& errands = *session.errands;
  errands.has_sent_parts = errands.gather != nullptr;
  size_t stuck_bytes = 0;
  for (const Errand& errand : errands.list) stuck_bytes += errand.reply.size();
  round_links_.clear();
  for (Errand& errand : errands.list) {
    const auto link = errand.state == State::unsent ? link_for(session, errand) : std::nullopt;
    if (!link) continue;
    if (std::ranges::find(round_links_, *link) == round_links_.end()) {
      if (stuck_bytes >= plenty_of_output && !round_links_.empty()) continue;
      round_links_.push_back(*link);
    }
    errand.link = *link;
    errand.state = State::sent;
  }
  for (const LinkId link : round_links_) send(session, link);
}

/// Nothing if the errand has been answered on the spot.
std::optional<LinkId> Forwarder::link_for(Session& session, Errand& errand) {
  const MemberIndex node =
      errand.follows_slot() ? cluster_.membership().map().owner_of(errand.slot) : errand.node;
  const auto link = cluster_.peers().link_to(node);
  const auto& watch = session.errands->watch;
  if (!link) {
    fail(errand, cluster_.unreachable(node));
  } else if (errand.kind == Kind::transaction && watch &&
             (watch->is_broken || watch->link != link)) {
    answer(errand, session.protocol == Protocol::resp3 ? "_\r\n" : "*-1\r\n");
  } else {
    return link;
  }
  if (errand.kind == Kind::transaction) end_watch(session);
  return std::nullopt;
}

void Forwarder::send(Session& session, LinkId link) {
  Errands& errands = *session.errands;
  const bool is_transaction = errands.list.front().kind == Kind::transaction;
  const bool is_first_use = std::ranges::find(errands.links_used, link) == errands.links_used.end();
  if (is_first_use) errands.links_used.push_back(link);
  const bool needs_same_map = errands.gather && errands.gather->needs_same_map();

  WireWriter out = cluster_.peers().frame(link, Frame::run);
  RunHeader{.client = session.id,
            .mode = is_transaction   ? RunMode::transaction
                    : needs_same_map ? RunMode::same_map
                                     : RunMode::plain,
            .db = static_cast<uint64_t>(session.db),
            .is_resp3 = session.protocol == Protocol::resp3,
            .digest = needs_same_map ? cluster_.membership().digest() : 0,
            .address = is_first_use ? std::string_view(session.peer.address) : ""}
      .write(out);
  out.number(is_transaction ? errands.transaction->commands.size() : 0);
  if (is_transaction) {
    for (const StoredCommand& queued : errands.transaction->commands)
      write_words(out, queued.words);
  }
  out.number(std::ranges::count_if(
      errands.list, [link](const Errand& errand) { return is_on_its_way(errand, link); }));
  for (const Errand& errand : errands.list) {
    if (is_on_its_way(errand, link)) write_words(out, errand.words);
  }
  ++errands.requests_under_way;
}

void Forwarder::answered(LinkId link, RunReplies replies) {
  Session* session = cluster_.engine().clients().find(replies.client);
  if (session == nullptr || !session->errands) return;
  Errands& errands = *session->errands;
  if (replies.outcome == RunOutcome::lost) {
    if (errands.watch && errands.watch->link == link) errands.watch->is_broken = true;
    return abandon(*session, link);
  }
  if (std::ranges::none_of(errands.list,
                           [link](const Errand& errand) { return is_on_its_way(errand, link); }))
    return;

  const auto storage = std::make_shared<const std::string>(replies.bytes);
  ReplyReader reader(*storage);
  if (errands.is_blocked) errands.list.front().offset = session->output.size();
  size_t left = replies.count;
  for (Errand& errand : errands.list) {
    if (!is_on_its_way(errand, link)) continue;
    if (left == 0) {
      errand.state = State::unsent;
      if (!replies.retry_as.empty())
        errand.words = errands.keep(std::exchange(replies.retry_as, {}));
      continue;
    }
    --left;
    errand.reply = reader.next_whole();
    errand.reply_storage = storage;
    errand.state = State::answered;
    if (errand.kind != Kind::command) note_outcome(*session, errand, replies);
  }
  errands.was_bounced |= replies.outcome == RunOutcome::bounced;
  // A command that was blocked, or others that ran, show that the nodes had agreed until now.
  if (errands.is_blocked || (replies.count > 0 && !errands.gather)) errands.bounces = 0;
  end_request(*session);
}

void Forwarder::note_outcome(Session& session, const Errand& errand, const RunReplies& replies) {
  Errands& errands = *session.errands;
  if (errand.kind == Kind::transaction) {
    // The transaction may have had a SELECT.
    if (replies.db < static_cast<uint64_t>(cluster_.engine().store().database_count()))
      session.db = static_cast<int>(replies.db);
    errands.transaction.reset();
    end_watch(session);
  } else if (errand.kind == Kind::watch && errand.reply.starts_with('+')) {
    const bool is_broken =
        errands.watch && (errands.watch->is_broken || errands.watch->link != errand.link);
    errands.watch = {errand.slot, errand.link, is_broken};
  }
}

void Forwarder::end_request(Session& session) {
  Errands& errands = *session.errands;
  errands.is_blocked = false;
  session.holds_output = true;
  if (--errands.requests_under_way == 0 && session.waiting == Waiting::for_peers)
    cluster_.engine().resume(session);
}

/// The wait may be long: what the client has been answered so far goes out, and so do pushes.
void Forwarder::blocked(ClientId client) {
  Engine& engine = cluster_.engine();
  Session* session = engine.clients().find(client);
  if (session == nullptr || session->waiting != Waiting::for_peers ||
      session->errands->list.size() != 1)
    return;
  session->errands->is_blocked = true;
  session->holds_output = false;
  session->batch->replies.append(session->output.view());
  session->output.clear();
  session->output.swap(session->batch->replies);
  engine.clients().has_output(*session);
  session->link->batch_blocked();
  if (session->input_has_ended) engine.input_ended(client);
}

void Forwarder::unblock(Session& session, Status outcome) {
  WireWriter out = cluster_.peers().frame(session.errands->list.front().link, Frame::unblock);
  out.number(session.id);
  out.text(outcome.is_error() ? outcome.text() : "");
}

void Forwarder::fail(Errand& errand, Status error) {
  cluster_.engine().statistics().count_error(error.text());
  answer(errand, "-" + std::string(error.text()) + "\r\n");
}

/// A write whose reply is lost may have been done, so it is never sent again.
void Forwarder::abandon(Session& session, LinkId link) {
  bool had_request = false;
  for (Errand& errand : session.errands->list) {
    if (!is_on_its_way(errand, link)) continue;
    had_request = true;
    if (session.errands->is_blocked) errand.offset = session.output.size();
    fail(errand, errand.writes ? outcome_unknown : read_lost);
    if (errand.kind == Kind::transaction) end_watch(session);
  }
  if (had_request) end_request(session);
}

void Forwarder::link_down(LinkId link) {
  for (Session* session : cluster_.engine().clients().all()) {
    if (!session->errands) continue;
    std::erase(session->errands->links_used, link);
    abandon(*session, link);
  }
}

void Forwarder::end_watch(Session& session) {
  cluster_.engine().watches().unwatch_all(session);
  if (!session.errands || !std::exchange(session.errands->watch, std::nullopt)) return;
  for (const LinkId link : session.errands->links_used) {
    if (cluster_.peers().is_up(link))
      cluster_.peers().frame(link, Frame::unwatch).number(session.id);
  }
}

void Forwarder::forget(Session& session) {
  if (!session.errands) return;
  for (const LinkId link : session.errands->links_used) {
    if (cluster_.peers().is_up(link))
      cluster_.peers().frame(link, Frame::end_session).number(session.id);
  }
}

std::optional<Millis> Forwarder::next_retry() const {
  if (retrying_.empty()) return std::nullopt;
  return cluster_.engine().store().now() + pause_between_tries;
}

void Forwarder::retry_due() {
  for (const ClientId client : std::exchange(retrying_, {})) {
    Session* session = cluster_.engine().clients().find(client);
    if (session == nullptr) continue;
    session->errands->is_resting = false;
    cluster_.engine().resume(*session);
  }
}

}  // namespace miniredis
