#include "keyspace/core/sliced_command.hpp"

#include <algorithm>
#include <utility>

#include "keyspace/core/admission.hpp"
#include "keyspace/core/executor.hpp"
#include "keyspace/core/session.hpp"
#include "keyspace/core/stopwatch.hpp"
#include "store/store.hpp"

namespace miniredis {

SlicedCommand::SlicedCommand(Collaborators with, const Call& call, std::unique_ptr<Fiber> fiber)
    : with_(with),
      invocation_{.call = call.again(), .sliced = this},
      fiber_(std::move(fiber)),
      instant_(with.store.now()),
      paused_at_(with.stopwatch.last_reading()) {
  for (const KeyClaim& claim : keys_claimed_by(call)) {
    const Slot slot = call.look(claim.key);
    keys_.push_back({claim, slot.handle(), slot.deadline()});
    if (slot.exists()) with_.store.holds().hold(slot.handle());
    writes_ |= claim.writes;
  }
  session().output.forget_marks();
  fiber_->give([this] {
    try {
      if (!is_abandoned_) outcome_ = with_.executor.run_in_slices(invocation_);
    } catch (const Abandoned&) {
      return;
    }
  });
}

SlicedCommand::~SlicedCommand() {
  // Only a process that is ending leaves one unfinished.
  if (fiber_ && fiber_->has_work()) abandon();
}

void SlicedCommand::run_slice() {
  MINIREDIS_ASSERT(!outcome_);
  OutputBuffer& output = session().output;
  if (!session().unfinished_reply.empty()) {
    MINIREDIS_ASSERT(output.empty());
    output = std::move(session().unfinished_reply);
  }
  // While it runs, each reservation is for all that it has built.
  count_in_store(0);
  if (with_.admission.is_limited()) with_.admission.begin_command(Origin::client);
  switch_in();
  if (outcome_) return;

  if (!awaits_memory_) count_in_store(reserved_bytes_);
  // A link takes only whole replies.
  if (!output.is_final() || is_about_to_write() || session().is_stand_in) {
    session().unfinished_reply = std::move(output);
    return;
  }
  has_replied_ |= !output.empty();
  if (session().replies != Replies::on || session().closing) output.clear();
}

void SlicedCommand::switch_in() {
  const Millis now = with_.store.now();
  with_.store.set_now(instant_);
  const Nanos resumed_at = with_.stopwatch.restart();
  if (std::exchange(has_begun_, true)) invocation_.paused += resumed_at - paused_at_;
  Invocation* const outer = with_.executor.exchange_running(&invocation_);
  fiber_->resume();
  with_.executor.exchange_running(outer);
  paused_at_ = with_.stopwatch.restart();
  with_.store.set_now(now);
}

void SlicedCommand::abandon() {
  is_abandoned_ = true;
  session().unfinished_reply = {};
  switch_in();
  MINIREDIS_ASSERT(!fiber_->has_work());
}

std::vector<Handle> SlicedCommand::let_go() {
  count_in_store(0);
  std::vector<Handle> due;
  for (const Key& key : std::exchange(keys_, {})) {
    if (key.handle == no_handle) continue;
    with_.store.holds().let_go(key.handle);
    if (key.deadline != no_deadline && key.deadline < with_.store.now()) due.push_back(key.handle);
  }
  return due;
}

void SlicedCommand::count_in_store(size_t bytes) {
  with_.store.recount_outside(counted_bytes_, bytes);
}

void SlicedCommand::end_slice(Pacer::Point point) {
  if (point == Pacer::Point::ahead) return;
  is_editing_ |= point == Pacer::Point::step_of_edit;
  pause();
}

void SlicedCommand::await_memory() {
  awaits_memory_ = true;
  pause();
  awaits_memory_ = false;
}

void SlicedCommand::pause() {
  fiber_->pause();
  if (is_abandoned_) throw Abandoned();
  MINIREDIS_ASSERT_COSTLY(std::ranges::all_of(keys_, [this](const Key& key) {
    return key.handle == no_handle || with_.store.entries()[key.handle].key() == key.claim.key;
  }));
}

}  // namespace miniredis
