#include "keyspace/core/engine.hpp"

#include "commands/families.hpp"
#include "keyspace/cluster/cluster.hpp"
#include "keyspace/core/policies.hpp"
#include "keyspace/persistence/persistence.hpp"
#include "keyspace/scripting/scripting.hpp"

namespace miniredis {
namespace {

constexpr Nanos background_slice = nanos_per_milli / 2;
/// Ends a slice where the clock stands still, as in tests.
constexpr int max_steps_per_slice = 64;

}  // namespace

Engine::Engine(Host& host, const Clock& clock, std::shared_ptr<const Settings> settings,
               uint64_t seed)
    : host_(host),
      clock_(clock),
      wall_(clock),
      store_({settings->databases, space_rules_of(*settings), seed}, *this),
      scripting_(std::make_unique<Scripting>(*this)),
      started_at_(clock.now()) {
  add_all_commands(commands_);
  while (run_id_.size() < 40) run_id_ += "0123456789abcdef"[store_.random().below(16)];
  apply(std::move(settings));
  persistence_ = std::make_unique<Persistence>(*this);
}

Engine::~Engine() = default;

void Engine::join_cluster(PeerNetwork& network) {
  store_.count_by(hash_slot_of);
  cluster_ = std::make_unique<Cluster>(*this, network);
  if (cluster_->is_forwarding()) key_events_.relay_through(cluster_->relay());
}

void Engine::end_turn() {
  blocking_.serve_ready_keys();
  if (persistence_->is_active()) persistence_->wake_waiters();
  run_resumed();
  if (persistence_->is_active()) persistence_->end_turn();
  if (tracking_.is_used()) tracking_.end_turn();
  clients_.end_turn();
  if (cluster_) cluster_->end_turn();
  peak_bytes_ = std::max(peak_bytes_, store_.used_bytes());
}

void Engine::end_busy_turn(const Session& caller) {
  run_resumed();
  clients_.end_turn(&caller);
}

void Engine::run_resumed() {
  while (!resumed_.empty()) {
    Session& session = *resumed_.front();
    resumed_.pop_front();
    run_now(session);
  }
}

void Engine::submit(BatchPtr batch) {
  Session* session = clients_.find(batch->client);
  if (session == nullptr) return;
  ++statistics_.batches_processed;
  statistics_.input_bytes += std::exchange(batch->bytes_read, 0);
  session->buffers = batch->buffers;
  // The batch brings a buffer, so that an idle session needs none.
  if (session->output.empty()) session->output.swap(batch->replies);
  session->batch = std::move(batch);
  run_now(*session);
}

void Engine::run_now(Session& session) {
  executor_.run_batch(session);
  if (!is_busy_) compactor_.keep_up(admission_.is_limited());
}

void Engine::resume(Session& session) {
  if (std::exchange(session.waiting, Waiting::for_turn) != Waiting::for_turn)
    resumed_.push_back(&session);
}

void Engine::buffers_changed(ClientId client, BufferSizes buffers) {
  Session* session = clients_.find(client);
  if (session == nullptr) return;
  session->buffers = buffers;
  session->last_active_at = store_.now();
  clients_.account(*session);
}

void Engine::input_ended(ClientId client) {
  Session* session = clients_.find(client);
  if (session == nullptr) return;
  session->input_has_ended = true;
  // A pop that has been held up would hand its element to nobody.
  const bool is_held_up =
      session->waiting == Waiting::for_resume || session->waiting == Waiting::for_memory;
  if (session->waiting == Waiting::for_keys ||
      (is_held_up && session->last_command->has(flag::blocks)) ||
      (session->errands && session->errands->is_blocked))
    clients_.close(*session, ClientLink::Closing::after_output);
}

void Engine::disconnected(ClientId client) {
  if (Session* session = clients_.find(client))
    clients_.close(*session, ClientLink::Closing::at_once);
}

void Engine::reset(Session& session) {
  session.transaction.reset();
  watches_.unwatch_all(session);
  subscriptions_.unsubscribe_all(session);
  tracking_.disable(session);
  monitors_.remove(session);
  session.replies = Replies::on;
}

void Engine::forget(Session& session) {
  reset(session);
  if (cluster_) cluster_->forwarder().forget(session);
  if (session.waiting == Waiting::no) return;
  blocking_.forget(session);
  admission_.forget(session);
  pause_.forget(session);
  persistence_->forget(session);
  std::erase(waiting_for_frees_, &session);
  std::erase(resumed_, &session);
}

void Engine::apply(std::shared_ptr<const Settings> settings) {
  settings_ = std::move(settings);
  admission_.apply(*settings_);
  clients_.apply(*settings_);
  scripting_->apply(*settings_);
  slow_commands_.apply(*settings_);
  key_events_.apply(settings_->notify_keyspace_events);
  store_.announce_misses(key_events_.wants(Change::Family::missed));
}

void Engine::tick() {
  const Millis now = store_.now();
  statistics_.sample_rates(now);
  admission_.review();
  compactor_.review();
  persistence_->tick();
  tracking_.tick();
  if (cluster_) cluster_->tick();
  if (now - idle_checked_at_ < 1000) return;
  idle_checked_at_ = now;
  clients_.close_idle(now);
}

void Engine::expire(std::span<const Handle> due) {
  if (pause_.is_on()) return pause_.keep_due_keys(due);
  const Millis lag = store_.expire(due);
  if (lag == 0) return;
  statistics_.last_expiry_lag = lag;
  statistics_.worst_expiry_lag = std::max(statistics_.worst_expiry_lag, lag);
}

std::optional<Millis> Engine::next_wake_up() const {
  std::optional<Millis> soonest = pause_.deadline();
  const auto consider = [&soonest](std::optional<Millis> time) {
    if (time) soonest = std::min(*time, soonest.value_or(*time));
  };
  if (const auto deadline = blocking_.next_deadline()) consider(*deadline + 1);
  if (cluster_) consider(cluster_->forwarder().next_retry());
  return soonest;
}

void Engine::wake_up() {
  blocking_.time_out(store_.now());
  pause_.time_out(store_.now());
  if (cluster_) cluster_->forwarder().retry_due();
}

bool Engine::is_loading() const { return persistence_->loader().is_loading(); }

bool Engine::has_background_work() {
  return store_.graveyard().has_work() || compactor_.has_work() || pause_.has_overdue_keys() ||
         persistence_->has_work() || (cluster_ && cluster_->has_background_work());
}

void Engine::work_in_background() {
  Graveyard& graveyard = store_.graveyard();
  const Nanos slice_ends = clock_.monotonic() + background_slice;
  for (int step = 0; step < max_steps_per_slice && has_background_work(); ++step) {
    if (pause_.has_overdue_keys()) {
      pause_.expire_some_overdue_keys();
    } else if (graveyard.has_work()) {
      graveyard.free_some();
      if (admission_.is_limited()) compactor_.purge_if_much_was_freed();
    } else if (cluster_ && cluster_->has_background_work()) {
      cluster_->work_some();  // Before a save, since clients may be waiting for its slots.
    } else if (persistence_->has_work()) {
      persistence_->work_some();
    } else {
      compactor_.work_some();
    }
    if (clock_.monotonic() > slice_ends) break;
  }
  review_frees();
}

void Engine::review_frees() {
  if (!store_.graveyard().empty() || persistence_->is_saving_flush()) return;
  for (Session* session : std::exchange(waiting_for_frees_, {})) resume(*session);
}

void Engine::wait_for_frees(Session& session) {
  if (store_.graveyard().empty() && !persistence_->is_saving_flush()) return;
  if (std::exchange(session.waiting, Waiting::for_frees) == Waiting::for_frees) return;
  waiting_for_frees_.push_back(&session);
}

void Engine::reset_statistics() {
  statistics_ = {};
  peak_bytes_ = 0;
  store_.reset_statistics();
  for (KnownCommand& command : commands_.all()) command.statistics = {};
}

void Engine::changed(int db, std::string_view key, Change change) {
  using Family = Change::Family;
  // A key on its way in or out is another node's news.
  if (store_.is_hidden(key)) {
    ++changes_;
    return;
  }
  if (key_events_.wants(change.family) && !change.name.empty())
    key_events_.deliver(db, key, change.name);
  // A creation is always followed by the change that caused it.
  if (change.family == Family::created || change.family == Family::missed) return;
  if (change.is_bookkeeping) {
    ++changes_;
    if (cluster_) cluster_->giver().key_changed(db, key);
    // A group's waiting readers are concerned if it is moved or destroyed, not by each delivery.
    if (!change.name.empty()) blocking_.key_changed(db, key);
    return;
  }
  if (tracking_.is_used() || cluster_) {
    const bool is_own_doing = change.family != Family::expired && change.family != Family::evicted;
    const ClientId writer = is_own_doing ? executor_.running_client() : 0;
    if (tracking_.is_used()) tracking_.invalidate(key, writer);
    if (cluster_) cluster_->key_changed(db, key, writer);
  }
  ++changes_;
  watches_.key_changed(db, key);
  blocking_.key_changed(db, key);
}

void Engine::replacing(int db, int other) {
  changes_ += other == no_other ? store_.size(db) : 1;
  watches_.replacing(db, other);
  blocking_.replacing(db);
  if (cluster_) cluster_->database_replaced();
  tracking_.invalidate_all();
}

}  // namespace miniredis
