#include "keyspace/core/slices.hpp"

#include <algorithm>
#include <utility>

#include "keyspace/core/admission.hpp"
#include "keyspace/core/busy.hpp"
#include "keyspace/core/clients.hpp"
#include "keyspace/core/expirer.hpp"
#include "keyspace/core/scheduler.hpp"
#include "keyspace/core/table.hpp"
#include "store/store.hpp"

namespace miniredis {

namespace {

constexpr Status set_aside(Status::Kind::postponed);

/// How far a reply gets ahead of its client, unless somebody is waiting.
constexpr size_t reply_lead = size_t{512} * 1024;

/// With clients' memory half used, those who wait do so at the reader's pace, for so long.
constexpr Millis longest_wait_for_reader = 5000;

/// After so many scripts have got in its way, a write runs in one step.
constexpr unsigned most_new_starts = 2;

}  // namespace

Slices::Slices(Collaborators with)
    : with_(with), store_(with.of_commands.store), turns_(with.clients.budget()) {}

Decision Slices::screen_keys(const Call& call) {
  const Session& session = call.session();
  const bool is_queued = session.transaction && !call.command().has(flag::never_queued);
  if (is_queued || session.is_in_slices) return pass;
  const std::set<SlicedCommand*> in_the_way = claims_.in_the_way_of(call);
  if (in_the_way.empty()) return pass;
  if (call.origin() == Origin::client) return wait(call, in_the_way);
  for (SlicedCommand* command : in_the_way) clear_the_way(*command);
  return pass;
}

Status Slices::wait(const Call& call, const std::set<SlicedCommand*>& in_the_way) {
  for (SlicedCommand* command : in_the_way) hurry(*command);
  call.any_command([this](const Call& one) {
    are_all_keys_awaited_ |= one.command().has(flag::writes) && !one.command().keys.has_any();
    for (const KeyClaim& claim : keys_claimed_by(one)) awaited_keys_.emplace(claim.key);
    return false;
  });
  waiters_.push_back(&call.session());
  return set_aside;
}

void Slices::wake_waiters() {
  awaited_keys_.clear();
  are_all_keys_awaited_ = false;
  for (Session* session : std::exchange(waiters_, {})) with_.scheduler.resume(*session);
}

bool Slices::accepts(const Call& call) {
  Session& session = call.session();
  if (call.origin() != Origin::client || !session.batch || session.new_starts >= most_new_starts)
    return false;
  try {
    if (!spare_fiber_) spare_fiber_ = std::make_unique<Fiber>();
  } catch (const std::bad_alloc&) {
    return false;
  }
  return true;
}

Status Slices::start(const Call& call) {
  Session& session = call.session();
  // Its keys must not be held while it waits for other nodes, which may be waiting for them.
  if (session.is_on_detour) {
    with_.scheduler.resume(session);
    return set_aside;
  }
  const auto is_awaited = [&](const KeyClaim& claim) { return awaited_keys_.contains(claim.key); };
  const std::set<SlicedCommand*> rivals = claims_.rivals_of(call);
  if (!rivals.empty() || are_all_keys_awaited_ ||
      std::ranges::any_of(keys_claimed_by(call), is_awaited))
    return wait(call, rivals);

  with_.clients.push_output(session);
  auto command = std::make_unique<SlicedCommand>(with_.of_commands, call, std::move(spare_fiber_));
  command->number = ++started_;
  claims_.add(*command);
  commands_[&session] = std::move(command);
  session.is_in_slices = true;
  // Or a client that writes all its commands before it reads would wait for ever.
  if (!session.is_stand_in) session.link->batch_blocked();
  make_ready(session);
  return set_aside;
}

void Slices::make_ready(Session& session) {
  session.waiting = Waiting::for_slice;
  ready_.push_back(&session);
}

void Slices::work_some() {
  Session& session = *ready_.front();
  ready_.pop_front();
  // The removal that a client began is finished without it.
  session.closing ? static_cast<void>(resume(session)) : with_.scheduler.run_now(session);
}

Status Slices::resume(Session& session) {
  SlicedCommand& command = of(session);
  const bool may_run = !with_.busy.is_on() && (!session.closing || command.is_editing());
  if (!command.outcome() && may_run) {
    if (turns_.postpones(command.number, session, command.has_begun(), store_.now())) {
      session.waiting = Waiting::for_room;
      return set_aside;
    }
    run_slice(command);
  }

  if (const std::optional<Status> outcome = command.outcome()) {
    if (!*outcome && command.has_replied())
      with_.clients.drop(session, "Closing a client whose reply could not be completed");
    remove(command);
    return *outcome;
  }
  if (command.awaits_memory() && may_run) return Status(Status::Kind::needs_memory);
  if (must_wait_for_reader(command)) {
    session.waiting = Waiting::for_reader;
  } else {
    make_ready(session);
  }
  return set_aside;
}

void Slices::run_slice(SlicedCommand& command) {
  Session& session = command.session();
  command.run_slice();
  const bool is_editing = command.is_editing() && !command.outcome();
  editing_ =
      editing_ - (std::exchange(session.is_editing, is_editing) ? 1 : 0) + (is_editing ? 1 : 0);
  turns_.recount(command.number, session, store_.now());
  if (command.outcome()) release_keys(command);
}

void Slices::give_turns() {
  for (Session* session : turns_.take_due(store_.now())) {
    if (session->waiting == Waiting::for_room) make_ready(*session);
  }
}

void Slices::set_link_backlog(size_t bytes) {
  turns_.set_link_backlog(bytes);
  give_turns();
}

bool Slices::must_wait_for_reader(const SlicedCommand& command) const {
  const Session& session = command.session();
  if (command.is_editing() || !command.has_replied() ||
      session.buffers.output + session.output.bytes_to_send() < reply_lead)
    return false;
  if (!command.wanted_since) return true;
  const Millis now = store_.now();
  return with_.clients.budget().is_output_over(2) && !session.has_paused_reading(now) &&
         now - *command.wanted_since < longest_wait_for_reader;
}

void Slices::output_taken(const Session& session) {
  if (session.waiting != Waiting::for_reader) return;
  if (SlicedCommand& command = of(session); !must_wait_for_reader(command))
    make_ready(command.session());
}

void Slices::hurry(SlicedCommand& command) {
  command.wanted_since = command.wanted_since.value_or(store_.now());
  output_taken(command.session());
}

void Slices::tick() {
  for (const auto& [session, command] : commands_) output_taken(*session);
  give_turns();
}

/// Hurries those whose keys are due, or are to be evicted or swept.
void Slices::end_turn() {
  const Holds& holds = store_.holds();
  if (!holds.is_any_wanted()) return;
  std::vector<SlicedCommand*> wanted;
  for (const auto& [session, command] : commands_) {
    if (std::ranges::any_of(command->keys(), [&](const SlicedCommand::Key& key) {
          return key.handle != no_handle && holds.is_wanted(key.handle);
        }))
      wanted.push_back(command.get());
  }
  // The write ahead of it in the line for memory may be the one that needs its keys gone.
  for (SlicedCommand* command : wanted)
    command->awaits_memory() ? start_over(*command) : hurry(*command);
}

void Slices::clear_the_way(SlicedCommand& command) {
  if (command.is_about_to_write()) return start_over(command);
  Session& session = command.session();
  const size_t unsent_before = session.unsent_bytes();
  // Each slice brings it nearer to its end: only a write that is yet to begin waits for anything.
  while (!command.outcome()) {
    run_slice(command);
    if (!command.outcome()) with_.clients.push_output(session);
  }
  // It is not the client's fault that its reply is so far ahead.
  if (!command.is_editing() && session.unsent_bytes() > unsent_before) {
    const Admission& admission = with_.of_commands.admission;
    session.spare(std::min(session.unsent_bytes() - unsent_before,
                           admission.is_limited() ? admission.margin().room(0) : SIZE_MAX));
    with_.clients.account(session);
  }
  if (session.waiting == Waiting::for_reader || session.waiting == Waiting::for_room)
    make_ready(session);
}

void Slices::start_over(SlicedCommand& command) {
  Session& session = command.session();
  abandon(session);
  ++session.new_starts;
  if (session.waiting == Waiting::for_slice || session.waiting == Waiting::for_room)
    with_.scheduler.resume(session);
}

void Slices::finish_edits() {
  for (const auto& [session, command] : commands_) {
    if (session->is_editing) clear_the_way(*command);
  }
}

void Slices::abandon(Session& session) {
  SlicedCommand& command = of(session);
  MINIREDIS_ASSERT(!session.is_editing);
  if (!command.outcome()) {
    command.abandon();
    release_keys(command);
  }
  std::erase(ready_, &session);
  remove(command);
}

void Slices::release_keys(SlicedCommand& command) {
  claims_.remove(command);
  with_.expirer.expire(command.let_go());
  wake_waiters();
}

void Slices::remove(SlicedCommand& command) {
  Session& session = command.session();
  session.is_in_slices = false;
  session.working_bytes = 0;
  spare_fiber_ = command.take_fiber();
  turns_.remove(command.number, store_.now());
  commands_.erase(&session);
  give_turns();
}

void Slices::forget(Session& session) {
  if (session.is_in_slices) abandon(session);
  // Others may be waiting only to let it go first.
  if (std::erase(waiters_, &session) > 0) wake_waiters();
}

}  // namespace miniredis
