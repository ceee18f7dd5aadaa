#include "keyspace/core/core.hpp"

#include "keyspace/core/policies.hpp"

namespace miniredis {
namespace {

constexpr Nanos background_slice = nanos_per_milli / 2;
/// Ends a slice where the clock stands still, as in tests.
constexpr int max_steps_per_slice = 64;

}  // namespace

Core::Core(Engine& whole, Host& host, const Clock& clock, Settings settings, uint64_t seed)
    : host_(host),
      clock_(clock),
      settings_(std::move(settings)),
      store_({settings_.databases, namespace_rules_of(settings_), seed}, changes_),
      clients_(settings_, store_, statistics_, host_,
               [this](Session& session) { forget(session); }),
      executor_({store_, settings_, wall_, commands_, admission_, blocking_, errors_, clients_,
                 executor_, whole},
                gate_, {monitors_, tracking_, slow_commands_, statistics_}, stopwatch_, slices_,
                watches_, parts_),
      started_at_(clock.now()) {
  while (run_id_.size() < 40) run_id_ += "0123456789abcdef"[store_.random().below(16)];
  apply_settings();
}

void Core::apply(const Settings& settings) {
  settings_ = settings;
  apply_settings();
}

void Core::apply_settings() {
  admission_.apply_settings();
  clients_.apply_settings();
  slow_commands_.apply(settings_);
  key_events_.apply(settings_.notify_keyspace_events);
  store_.announce_misses(key_events_.wants(Change::Family::missed));
}

void Core::begin_turn() {
  const Nanos now = stopwatch_.restart();
  wall_.notice_steps(now);
  store_.set_now(now / nanos_per_milli);
}

void Core::end_turn() {
  blocking_.serve_ready_keys();
  parts_.tell(&Part::resume_waiters);
  slices_.end_turn();
  congestion_.review();
  scheduler_.run_resumed();
  if (tracking_.is_used()) tracking_.end_turn();
  clients_.end_turn();
  parts_.tell(&Part::end_turn);
  peak_bytes_ = std::max(peak_bytes_, store_.used_bytes());
}

void Core::tick() {
  const Millis now = store_.now();
  statistics_.sample_rates(now);
  admission_.review();
  compactor_.review();
  tracking_.tick();
  slices_.tick();
  for (Part* part : parts_.all()) part->tick();
  if (now - idle_checked_at_ < 1000) return;
  idle_checked_at_ = now;
  clients_.close_idle(now);
}

std::optional<Millis> Core::next_wake_up() const {
  std::optional<Millis> soonest = pause_.deadline();
  const auto consider = [&soonest](std::optional<Millis> time) {
    if (time) soonest = std::min(*time, soonest.value_or(*time));
  };
  if (const auto deadline = blocking_.next_deadline()) consider(*deadline + 1);
  for (const Part* part : parts_.all()) {
    if (part->is_on()) consider(part->next_wake_up());
  }
  return soonest;
}

void Core::wake_up() {
  blocking_.time_out(store_.now());
  pause_.time_out(store_.now());
  parts_.tell(&Part::wake_up);
}

void Core::buffers_changed(ClientId client, BufferSizes buffers) {
  clients_.buffers_changed(client, buffers);
  if (const Session* session = clients_.find(client)) slices_.output_taken(*session);
}

bool Core::has_overdue_keys() const { return expirer_.has_overdue_keys(admission_.is_short()); }

bool Core::has_housework() {
  return store_.graveyard().has_work() || compactor_.has_work() || has_overdue_keys() ||
         !leftovers_.empty() || (!slices_.is_editing() && parts_.next_with_work() != nullptr);
}

void Core::work_in_background() {
  Graveyard& graveyard = store_.graveyard();
  const Nanos commands_end = clock_.monotonic() + background_slice;
  for (size_t left = slices_.ready_count(); left > 0 && slices_.has_work(); --left) {
    slices_.work_some();
    if (clock_.monotonic() > commands_end) break;
  }

  const Nanos slice_ends = clock_.monotonic() + background_slice;
  for (int step = 0; step < max_steps_per_slice && has_housework(); ++step) {
    if (has_overdue_keys()) {
      expirer_.expire_some_overdue_keys();
      admission_.retry_those_that_fit();
    } else if (graveyard.has_work()) {
      graveyard.free_some();
      if (admission_.is_limited()) compactor_.purge_if_much_was_freed();
    } else if (!leftovers_.empty()) {
      leftovers_.free_some();
    } else if (Part* part = slices_.is_editing() ? nullptr : parts_.next_with_work()) {
      part->work_some();
    } else {
      compactor_.work_some();
    }
    if (clock_.monotonic() > slice_ends) break;
  }
  flushes_.review();
}

void Core::drop_transaction(Session& session) {
  if (const auto transaction = std::move(session.transaction))
    leftovers_.add_items(transaction->bytes, std::move(transaction->commands));
  watches_.unwatch_all(session);
}

void Core::reset(Session& session) {
  drop_transaction(session);
  subscriptions_.unsubscribe_all(session);
  tracking_.disable(session);
  monitors_.remove(session);
  session.replies = Replies::on;
}

void Core::forget(Session& session) {
  reset(session);
  parts_.tell(&Part::forget, session);
  slices_.forget(session);
  if (session.waiting == Waiting::no) return;
  congestion_.forget(session);
  blocking_.forget(session);
  admission_.forget(session);
  pause_.forget(session);
  flushes_.forget(session);
  scheduler_.forget(session);
}

void Core::reset_statistics() {
  statistics_ = {};
  peak_bytes_ = 0;
  store_.reset_statistics();
  for (KnownCommand& command : commands_.all()) command.statistics = {};
}

}  // namespace miniredis
