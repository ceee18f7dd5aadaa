#include "keyspace/core/scheduler.hpp"

#include "keyspace/core/admission.hpp"
#include "keyspace/core/blocking.hpp"
#include "keyspace/core/busy.hpp"
#include "keyspace/core/clients.hpp"
#include "keyspace/core/executor.hpp"
#include "store/compactor.hpp"
#include "store/store.hpp"

namespace miniredis {
namespace {

/// A batch goes back to its connection with this much output, or after this long, and goes on
/// later.
constexpr size_t output_per_turn = size_t{256} * 1024;
constexpr Nanos time_per_turn = 2 * nanos_per_milli;
constexpr size_t longest_guess = 512;

}  // namespace

void Scheduler::submit(BatchPtr batch) {
  Session* session = clients_.find(batch->client);
  if (session == nullptr) return;
  clients_.take_batch(*session, std::move(batch));
  run_now(*session);
}

void Scheduler::resume(Session& session) {
  if (std::exchange(session.waiting, Waiting::for_turn) != Waiting::for_turn)
    resumed_.push_back(&session);
}

void Scheduler::run_now(Session& session) {
  run_batch(session);
  if (!busy_.is_on()) compactor_.keep_up(admission_.is_limited());
}

void Scheduler::run_resumed() {
  while (!resumed_.empty()) {
    Session& session = *resumed_.front();
    resumed_.pop_front();
    run_now(session);
  }
}

void Scheduler::end_busy_turn(const Session& caller) {
  run_resumed();
  clients_.end_turn(&caller);
}

void Scheduler::input_ended(ClientId client) {
  Session* session = clients_.find(client);
  if (session == nullptr) return;
  session->input_has_ended = true;
  // A pop that has been held up would hand its element to nobody.
  const bool is_held_up =
      session->waiting == Waiting::for_resume || session->waiting == Waiting::for_memory;
  if (session->waiting == Waiting::for_keys ||
      (is_held_up && session->last_command->has(flag::blocks)) || session->is_blocked_elsewhere())
    clients_.close(*session, ClientLink::Closing::after_output);
}

void Scheduler::run_batch(Session& session) {
  Batch& batch = *session.batch;
  const Nanos turn_ends = stopwatch_.last_reading() + time_per_turn;
  session.waiting = Waiting::no;
  session.last_active_at = store_.now();
  session.release_pushes();
  if (session.is_on_detour && !session.detour->settle(session)) return;
  for (size_t run = 0; !batch.is_finished() && !session.closing; ++run) {
    if (run % Store::prefetch_group == 0) prefetch_keys(session, batch);
    if (!busy_.is_on()) store_.set_now(stopwatch_.last_reading() / nanos_per_milli);
    const bool is_sliced = session.is_in_slices;
    const size_t reply_start = is_sliced ? 0 : session.output.size();
    const Status status = executor_.run(session, batch.requests[batch.next], Origin::client);
    if (status || status.is_error()) {
      finish_command(session, reply_start);
    } else {
      set_aside(session, status);
    }
    blocking_.serve_ready_keys();
    if (session.waiting != Waiting::no) return clients_.has_output(session);
    // Those who have waited for a sliced command come before the next one.
    if (is_sliced || session.output.bytes_to_send() >= output_per_turn ||
        session.output.overflowed() || stopwatch_.last_reading() > turn_ends) {
      break;
    }
  }
  if (session.is_on_detour) return resume(session);
  if (batch.is_finished() && !batch.protocol_error.empty() && !session.closing) {
    clients_.close_with_error(session, batch.protocol_error);
  }
  clients_.return_batch(session);
}

void Scheduler::finish_command(Session& session, size_t reply_start) {
  ++session.batch->next;
  session.new_starts = 0;
  if (session.replies != Replies::on) {
    session.output.truncate(reply_start);
    if (session.replies == Replies::skip_this) session.replies = Replies::on;
    if (session.replies == Replies::skip_next) session.replies = Replies::skip_this;
  }
  if (session.tracking && !session.transaction) {
    const KnownCommand* command = session.last_command;
    session.tracking->is_excepted &= command != nullptr && command->has(flag::keeps_caching);
  }
  session.release_pushes();
}

/// Nearly every command's first argument is a key, and a wrong guess costs little.
void Scheduler::prefetch_keys(const Session& session, const Batch& batch) {
  const size_t end = std::min(batch.requests.size(), batch.next + Store::prefetch_group);
  std::array<std::string_view, Store::prefetch_group> keys;
  size_t count = 0;
  for (size_t i = batch.next; i < end; ++i) {
    const Words words = batch.requests[i];
    if (words.size() > 1 && words[1].size() <= longest_guess) keys[count++] = words[1];
  }
  if (count > 1) store_.prefetch(session.db, {keys.data(), count});
}

void Scheduler::prefetch_first_keys(std::span<const Batch* const> batches) {
  std::array<std::string_view, Store::prefetch_group> keys;
  size_t count = 0;
  for (const Batch* batch : batches) {
    const Words words = batch->is_finished() ? Words() : batch->requests[batch->next];
    if (words.size() > 1 && words[1].size() <= longest_guess) keys[count++] = words[1];
  }
  // Clients of one server mostly use one database.
  const Session* session = count > 1 ? clients_.find(batches[0]->client) : nullptr;
  if (session != nullptr) store_.prefetch(session->db, {keys.data(), count});
}

void Scheduler::set_aside(Session& session, Status why) {
  if (why.kind() == Status::Kind::needs_memory) {
    session.waiting = Waiting::for_memory;
    admission_.enqueue(session);
    if (session.last_command->has(flag::blocks) && !session.is_stand_in)
      session.link->batch_blocked();
  } else if (why.kind() == Status::Kind::blocked) {
    session.waiting = Waiting::for_keys;
    session.link->batch_blocked();
  } else if (session.waiting == Waiting::no) {
    session.waiting = Waiting::for_resume;
    if (!session.is_stand_in) session.link->batch_blocked();
  }
  if (session.input_has_ended) input_ended(session.id);
}

}  // namespace miniredis
