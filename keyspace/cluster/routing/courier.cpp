#include "keyspace/cluster/routing/courier.hpp"

#include <algorithm>

#include "base/attempt.hpp"
#include "keyspace/cluster/membership/membership.hpp"
#include "keyspace/cluster/membership/peers.hpp"
#include "keyspace/cluster/routing/forwarder.hpp"
#include "keyspace/core/clients.hpp"
#include "keyspace/core/error_replies.hpp"
#include "keyspace/core/errors.hpp"
#include "keyspace/core/scheduler.hpp"
#include "protocol/reply_reader.hpp"
#include "store/store.hpp"

namespace miniredis {
namespace {

using Kind = Errand::Kind;
using State = Errand::State;

constexpr Status outcome_unknown = Status::error(
    "CLUSTERDOWN The link to the owner failed after the write was sent; its outcome is unknown");
constexpr Status read_lost = Status::error("CLUSTERDOWN The link to the owner failed");

bool is_on_its_way(const Errand& errand, LinkId link) {
  return errand.state == State::sent && errand.link == link;
}

size_t count_on_their_way(const Errands& errands, LinkId link) {
  return std::ranges::count_if(
      errands.list, [link](const Errand& errand) { return is_on_its_way(errand, link); });
}

/// At most.
size_t bytes_on_wire(const Errands& errands, const Errand& errand) {
  constexpr size_t longest_length = 5;
  size_t bytes = errand.kind == Kind::transaction ? errands.transaction->bytes : 0;
  for (const std::string_view word : errand.words) bytes += longest_length + word.size();
  return bytes;
}

}  // namespace

void Courier::dispatch(Session& session) {
  Errands& errands = errands_of(session);
  errands.has_sent_legs = errands.gather != nullptr;
  size_t stuck_bytes = 0;
  for (const Errand& errand : errands.list) stuck_bytes += errand.reply.size();
  round_links_.clear();
  round_bytes_ = 0;
  for (Errand& errand : errands.list) {
    const auto link = errand.state == State::unsent ? link_for(session, errand) : std::nullopt;
    if (!link) continue;
    if (std::ranges::find(round_links_, *link) == round_links_.end()) {
      if (stuck_bytes >= Errands::plenty_of_output && !round_links_.empty()) continue;
      round_links_.push_back(*link);
    }
    errand.link = *link;
    errand.state = State::sent;
  }
  for (const LinkId link : round_links_) send(session, link);
}

/// Nothing if the errand has been answered on the spot.
std::optional<LinkId> Courier::link_for(Session& session, Errand& errand) {
  const MemberIndex node =
      errand.follows_hash_slot() ? with_.membership.map().owner_of(errand.hash_slot) : errand.node;
  const auto link = with_.peers.link_to(node);
  const auto& watch = errands_of(session).watch;
  if (!link) {
    fail(errand, with_.peers.unreachable(node));
  } else if (errand.kind == Kind::transaction && watch &&
             (watch->is_broken || watch->link != link)) {
    errand.answer(session.protocol == Protocol::resp3 ? "_\r\n" : "*-1\r\n");
  } else if (const size_t bytes = round_bytes_ + bytes_on_wire(errands_of(session), errand);
             !with_.peers.make_room(*link, bytes)) {
    fail(errand, errors::no_system_memory);
  } else {
    round_bytes_ = bytes;
    return link;
  }
  if (errand.kind == Kind::transaction) with_.forwarder.end_watch(session);
  return std::nullopt;
}

void Courier::send(Session& session, LinkId link) {
  Errands& errands = errands_of(session);
  const bool is_transaction = errands.list.front().kind == Kind::transaction;
  const bool is_first_use = std::ranges::find(errands.links_used, link) == errands.links_used.end();
  if (is_first_use) errands.links_used.push_back(link);
  const bool needs_same_map = errands.gather && errands.gather->needs_same_map();

  WireWriter out = with_.peers.frame(link, Frame::run);
  RunHeader{.client = session.id,
            .mode = is_transaction   ? RunMode::transaction
                    : needs_same_map ? RunMode::same_map
                                     : RunMode::plain,
            .db = static_cast<uint64_t>(session.db),
            .is_resp3 = session.protocol == Protocol::resp3,
            .digest = needs_same_map ? with_.membership.digest() : 0,
            .address = is_first_use ? std::string_view(session.endpoints.address) : ""}
      .write(out);
  out.number(is_transaction ? errands.transaction->commands.size() : 0);
  if (is_transaction) {
    for (const StoredCommand& queued : errands.transaction->commands)
      write_words(out, queued.words);
  }
  out.number(count_on_their_way(errands, link));
  for (const Errand& errand : errands.list) {
    if (is_on_its_way(errand, link)) write_words(out, errand.words);
  }
  ++errands.requests_under_way;
}

void Courier::answered(LinkId link, RunReplies replies) {
  Session* session = with_.clients.find(replies.client);
  if (session == nullptr || !session->detour) return;
  Errands& errands = errands_of(*session);
  if (replies.outcome == RunOutcome::lost) {
    if (errands.watch && errands.watch->link == link) errands.watch->is_broken = true;
    return abandon(*session, link);
  }
  if (count_on_their_way(errands, link) == 0) return;

  std::shared_ptr<const std::string> storage;
  const bool is_kept =
      try_to([&] { storage = std::make_shared<const std::string>(replies.bytes); });
  ReplyReader reader(is_kept ? *storage : replies.bytes);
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
    if (!is_kept) fail(errand, no_memory_for_reply);
    if (errand.kind != Kind::command) note_outcome(*session, errand, replies);
  }
  errands.was_bounced |= replies.outcome == RunOutcome::bounced;
  // A command that was blocked, or others that ran, show that the nodes had agreed until now.
  if (errands.is_blocked || (replies.count > 0 && !errands.gather)) errands.bounces = 0;
  end_request(*session);
}

void Courier::note_outcome(Session& session, const Errand& errand, const RunReplies& replies) {
  Errands& errands = errands_of(session);
  if (errand.kind == Kind::transaction) {
    // The transaction may have had a SELECT.
    if (replies.db < static_cast<uint64_t>(with_.store.database_count()))
      session.db = static_cast<int>(replies.db);
    errands.transaction.reset();
    with_.forwarder.end_watch(session);
  } else if (errand.kind == Kind::watch && errand.reply.starts_with('+')) {
    const bool is_broken =
        errands.watch && (errands.watch->is_broken || errands.watch->link != errand.link);
    errands.watch = {errand.hash_slot, errand.link, is_broken};
  }
}

void Courier::end_request(Session& session) {
  Errands& errands = errands_of(session);
  errands.is_blocked = false;
  session.holds_output = true;
  if (--errands.requests_under_way == 0 && session.waiting == Waiting::for_peers)
    with_.scheduler.resume(session);
}

/// The wait may be long: what the client has been answered so far goes out, and so do pushes.
void Courier::blocked(LinkId link, ClientId client) {
  Session* session = with_.clients.find(client);
  if (session == nullptr || session->waiting != Waiting::for_peers ||
      errands_of(*session).list.size() != 1 ||
      !is_on_its_way(errands_of(*session).list.front(), link))
    return;
  errands_of(*session).is_blocked = true;
  session->holds_output = false;
  session->batch->replies.append(session->output);
  session->output.clear();
  session->output.swap(session->batch->replies);
  with_.clients.has_output(*session);
  session->link->batch_blocked();
  if (session->input_has_ended) with_.scheduler.input_ended(client);
}

void Courier::fail(Errand& errand, Status error) {
  with_.errors.count(error);
  errand.answer("-" + std::string(error.text()) + "\r\n");
}

/// A write whose reply is lost may have been done, so it is never sent again.
void Courier::abandon(Session& session, LinkId link) {
  bool had_request = false;
  for (Errand& errand : errands_of(session).list) {
    if (!is_on_its_way(errand, link)) continue;
    had_request = true;
    if (errands_of(session).is_blocked) errand.offset = session.output.size();
    fail(errand, errand.writes ? outcome_unknown : read_lost);
    if (errand.kind == Kind::transaction) with_.forwarder.end_watch(session);
  }
  if (had_request) end_request(session);
}

void Courier::link_down(LinkId link) {
  for (Session* session : with_.clients.all()) {
    if (!session->detour) continue;
    std::erase(errands_of(*session).links_used, link);
    abandon(*session, link);
  }
}

void Courier::tell_stand_ins(const Session& session, Frame kind) {
  for (const LinkId link : errands_of(session).links_used) {
    if (with_.peers.is_up(link)) with_.peers.frame(link, kind).number(session.id);
  }
}

}  // namespace miniredis
