#include "keyspace/persistence/persistence.hpp"

#include <algorithm>

#include "base/assert.hpp"
#include "config/settings.hpp"
#include "keyspace/core/flushes.hpp"
#include "keyspace/core/host.hpp"
#include "keyspace/core/scheduler.hpp"
#include "keyspace/core/slices.hpp"
#include "keyspace/core/table.hpp"
#include "keyspace/persistence/snapshot_settings.hpp"
#include "store/store.hpp"

namespace miniredis {
namespace {

using Outcome = SnapshotSaver::Outcome;

}  // namespace

Persistence::Persistence(Collaborators with) : with_(with) { loader_.start(); }

Decision Persistence::screen(Call& call) {
  Session& session = call.session();
  if (loader_.is_loading()) {
    const auto needs_data = [](const Call& one) { return !one.command().has(flag::while_loading); };
    if (!call.any_command(needs_data)) return pass;
    return errors::loading;
  }
  const bool is_from_script = call.origin() == Origin::script;
  // A script that has begun to write is not cut halfway.
  if (((call.flags() & flag::writes) != 0 && !session.script.has_written) ||
      (call.command().has(flag::checks_health) && !is_from_script)) {
    if (const Status allowed = screen_write(); !allowed) return allowed;
  }
  const bool is_queued = session.transaction && !call.runs_transaction();
  if (is_from_script || is_queued) return pass;
  if (!call.any_command([this](const Call& one) { return must_wait(one); })) return pass;
  return postpone(session);
}

Status Persistence::screen_write() const {
  const Settings& settings = with_.settings;
  if (!saver_.history().last_error || !settings.stop_writes_on_bgsave_error ||
      settings.save.empty()) {
    return {};
  }
  return Status::error(
      "MISCONF The last snapshot could not be saved, and stop-writes-on-bgsave-error is on, so "
      "writes are refused until one is. The log has the cause.");
}

bool Persistence::must_wait(const Call& call) {
  if (!call.may_write() || call.command().has(flag::pubsub)) return false;
  if (shutdown_) return true;
  if (saver_.walk() == nullptr) return false;
  if (!saver_.walk()->holds_back_writes()) return edits_unsaved_value(call);
  writes_were_held_back_ = true;
  return true;
}

bool Persistence::edits_unsaved_value(const Call& call) {
  if (call.command().has(flag::whole_values)) return false;
  key_positions_.clear();
  call.command().keys.find(call.words(), key_positions_);
  return std::ranges::any_of(key_positions_, [&](size_t position) {
    const Slot slot = call.look(call.arg(position));
    return slot.exists() && saver_.walk()->must_wait_for(call.store().entries()[slot.handle()]);
  });
}

Status Persistence::postpone(Session& session) {
  waiters_.push_back(&session);
  return Status(Status::Kind::postponed);
}

void Persistence::forget(Session& session) {
  std::erase(waiters_, &session);
  if (save_caller_.session == &session) save_caller_ = {};
  if (shutdown_caller_.session == &session) shutdown_caller_ = {};
}

void Persistence::tick() {
  if (with_.store.now() < deferred_until_ || with_.slices.is_editing()) return;
  if (!loader_.is_loading() && saver_.is_idle() && saver_.is_due()) schedule_save();
}

bool Persistence::has_work() const {
  const SnapshotWalk* walk = saver_.walk();
  return has_news_ || (walk != nullptr && (walk->has_work() || walk->is_finished()));
}

void Persistence::work_some() {
  if (SnapshotWalk* walk = saver_.walk(); walk != nullptr && walk->has_work()) walk->work_some();
}

void Persistence::resume_waiters() {
  has_news_ |= saver_.drop_finished_walk();
  if (const SnapshotWalk* walk = saver_.walk()) {
    has_news_ |= std::exchange(large_values_seen_, walk->large_values_written()) !=
                 walk->large_values_written();
    has_news_ |= writes_were_held_back_ && !walk->holds_back_writes();
  }
  if (!std::exchange(has_news_, false)) return;
  writes_were_held_back_ = false;
  with_.flushes.review();
  // A finished SAVE takes its answer before another can start.
  if (const auto caller = std::ranges::find(waiters_, save_caller_.session);
      caller != waiters_.end()) {
    std::rotate(waiters_.begin(), caller, caller + 1);
  }
  for (Session* session : std::exchange(waiters_, {})) with_.scheduler.resume(*session);
}

void Persistence::end_turn() {
  // An answer is for the run that was just resumed, never for a later command.
  if (save_caller_.answer) save_caller_ = {};
  if (shutdown_caller_.answer) shutdown_caller_ = {};
  if (loader_.is_loading()) {
    loader_.review();
    saver_.count_from_now();
  }
  // A save that no client asked for makes SAVE and BGSAVE wait their turn, rather than fail.
  if (is_scheduled_ && saver_.is_idle() && !loader_.is_loading())
    start_save(!with_.flushes.is_unsaved() && !shutdown_ && after_next_save_.empty());
  saver_.send();
  set_on(loader_.is_loading() || !saver_.is_idle() || shutdown_ || has_news_ ||
         saver_.history().last_error);
}

void Persistence::receive(DiskReport& report) {
  if (auto* batch = std::get_if<LoadedBatch>(&report)) return loader_.take(*batch);
  if (const auto* chunk = std::get_if<ChunkWritten>(&report)) return saver_.written(*chunk);
  if (auto* built = std::get_if<ValueBuilt>(&report)) {
    MINIREDIS_ASSERT(!after_builds_.empty());
    after_builds_.front()(*built);
    return after_builds_.pop_front();
  }
  save_ended(saver_.ended(std::move(std::get<SaveEnded>(report))));
}

void Persistence::start_save(bool is_in_background) {
  // Half of a snapshot must never replace the whole.
  MINIREDIS_ASSERT(!is_loading());
  set_on(true);
  is_scheduled_ = false;
  is_in_background_ = is_in_background;
  // Those who are there already were waiting for a save that was abandoned.
  for (auto& then : std::exchange(after_next_save_, {}))
    after_this_save_.push_back(std::move(then));
  with_.slices.finish_edits();
  saver_.start();
}

void Persistence::save_ended(Outcome outcome) {
  has_news_ = true;
  if (outcome == Outcome::abandoned) {
    // Whoever abandons a save asks for another.
    MINIREDIS_ASSERT(is_scheduled_);
    save_caller_ = {};
    return;
  }
  const bool is_saved = outcome == Outcome::saved;
  for (const auto& then : std::exchange(after_this_save_, {})) then(is_saved);
  save_caller_.answer = is_saved ? Status{} : Status::error("ERR The save failed. Check logs.");
  with_.flushes.set_unsaved(false);
  if (!shutdown_) return;
  if (is_saved) return with_.host.shut_down();
  if (shutdown_->is_forced) return with_.host.fail("Exiting although the last save failed");
  with_.host.log(LogLevel::warning, "Not shutting down, since the data could not be saved");
  call_off_shutdown();
}

Status Persistence::save(Session& caller) {
  if (save_caller_.session == &caller) {
    return save_caller_.answer ? *std::exchange(save_caller_, {}).answer : postpone(caller);
  }
  if (is_saving_in_background()) return already_saving;
  if (saver_.is_idle()) {
    start_save(false);
    save_caller_ = {&caller};
  }
  return postpone(caller);
}

Status Persistence::save_in_background(Session& caller) {
  if (!saver_.is_idle() || shutdown_) return postpone(caller);
  start_save(true);
  return {};
}

void Persistence::schedule_save() {
  set_on(true);
  is_scheduled_ = true;
}

void Persistence::save_then(std::function<void(bool)> then) {
  after_next_save_.push_back(std::move(then));
  schedule_save();
}

void Persistence::build_then(std::shared_ptr<InputFile> pieces,
                             std::function<void(ValueBuilt&)> then) {
  const Settings& settings = with_.settings;
  requests_.emplace_back(BuildValue{std::move(pieces),
                                    value_layouts(settings, with_.store.hash_seed()),
                                    settings.maxmemory > 0 ? settings.maxmemory : UINT64_MAX});
  after_builds_.push_back(std::move(then));
}

bool Persistence::flushed_all() {
  if (with_.settings.save.empty()) return false;
  saver_.abandon();
  with_.flushes.set_unsaved(true);
  has_news_ = true;
  schedule_save();
  return true;
}

bool Persistence::would_save_at_shutdown() const {
  return !with_.settings.save.empty() && !loader_.is_loading();
}

Status Persistence::shut_down(Session* caller, ShutdownOptions options) {
  if (caller != nullptr && shutdown_caller_.session == caller) {
    return shutdown_caller_.answer ? *shutdown_caller_.answer : postpone(*caller);
  }
  // Half of a snapshot must never replace the whole.
  if (loader_.is_loading() || !options.saves.value_or(would_save_at_shutdown())) {
    with_.host.shut_down();
    return {};
  }
  if (!shutdown_) {
    with_.host.log(LogLevel::notice, "Saving before shutting down");
    saver_.abandon();
    schedule_save();
    shutdown_caller_ = {caller};
    shutdown_ = options;
  }
  shutdown_->is_forced |= options.is_forced;
  return caller != nullptr ? postpone(*caller) : Status{};
}

bool Persistence::abort_shutdown() {
  if (!shutdown_) return false;
  with_.host.log(LogLevel::notice, "The shutdown was aborted; its save goes on");
  call_off_shutdown();
  return true;
}

void Persistence::call_off_shutdown() {
  shutdown_.reset();
  shutdown_caller_.answer = Status::error("ERR Errors trying to SHUTDOWN. Check logs.");
  has_news_ = true;
}

}  // namespace miniredis
