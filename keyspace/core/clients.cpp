#include "keyspace/core/clients.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "keyspace/core/host.hpp"
#include "keyspace/core/statistics.hpp"
#include "store/store.hpp"

namespace miniredis {
namespace {

using Closing = ClientLink::Closing;

/// The kernel makes room for output in large steps, so a client that reads can seem idle for a
/// while.
constexpr Millis longest_idle_reader = 3000;
constexpr size_t most_output_of_reader_in_step = size_t{1} << 20;

constexpr std::string_view too_many_clients = "ERR max number of clients reached";
constexpr std::string_view protected_mode =
    "DENIED miniredis is in protected mode: it has no password, so it serves only clients on this "
    "machine. Set requirepass, or set protected-mode to no if the network is trusted.";

}  // namespace

void Clients::apply_settings() {
  const size_t limit = settings_.client_memory_limit();
  budget_.set_limit(limit == 0 ? SIZE_MAX : limit);
  for (const auto& [id, session] : sessions_) limit_output(*session);
  evict_largest();
}

void Clients::limit_output(Session& session) const {
  session.pushes.set_limit(budget_.limit());
  session.output.set_limit(budget_.limit());
  session.spare(std::exchange(session.spared_bytes, 0));
}

Session& Clients::add(ClientId id, Endpoints endpoints, std::unique_ptr<ClientLink> link) {
  Session& session = *(sessions_[id] = std::make_unique<Session>());
  session.id = id;
  session.link = std::move(link);
  session.connected_at = session.last_active_at = store_.now();
  session.endpoints = std::move(endpoints);
  session.output.give_up_attempts_at_limit();
  limit_output(session);
  return session;
}

Session& Clients::add_stand_in(ClientId id, Endpoints endpoints, std::unique_ptr<ClientLink> link) {
  ++stand_ins_;
  Session& session = add(id, std::move(endpoints), std::move(link));
  session.is_authenticated = session.is_stand_in = true;
  session.output.expect_copy();
  return session;
}

void Clients::connect(ClientId id, Endpoints endpoints, std::unique_ptr<ClientLink> link) {
  const bool is_one_too_many = count() >= settings_.maxclients;
  Session& session = add(id, std::move(endpoints), std::move(link));
  session.is_authenticated = settings_.requirepass.empty();

  const bool is_kept_out =
      settings_.protected_mode && settings_.requirepass.empty() && !session.endpoints.is_local;
  if (!is_one_too_many && !is_kept_out) {
    ++statistics_.connections_received;
    return;
  }
  ++statistics_.connections_rejected;
  session.reply().error(is_one_too_many ? too_many_clients : protected_mode);
  close(session, Closing::after_output);
}

std::vector<Session*> Clients::all() const {
  std::vector<Session*> open;
  for (const auto& [id, session] : sessions_) {
    if (!session->closing && !session->is_stand_in) open.push_back(session.get());
  }
  std::ranges::sort(open, {}, &Session::id);
  return open;
}

void Clients::close(Session& session, Closing how) {
  if (session.closing) return;
  session.closing = how;
  budget_.recount(session.accounted, {});
  closing_.push_back(&session);
}

void Clients::close_with_error(Session& session, std::string_view error) {
  session.reply().error(error);
  statistics_.count_error(error);
  close(session, Closing::after_output);
}

void Clients::drop(Session& session, std::string_view warning) {
  host_.log(LogLevel::warning, warning);
  close(session, Closing::at_once);
}

void Clients::disconnected(ClientId id) {
  if (Session* session = find(id)) close(*session, Closing::at_once);
  budget_.connection_ended();
  evict_largest();
}

void Clients::buffers_changed(ClientId id, BufferSizes buffers) {
  Session* session = find(id);
  if (session == nullptr) return;
  if (buffers.sent != session->buffers.sent) session->output_taken_at = store_.now();
  session->buffers = buffers;
  session->last_active_at = store_.now();
  account(*session);
}

void Clients::take_batch(Session& session, BatchPtr batch) {
  ++statistics_.batches_processed;
  statistics_.input_bytes += std::exchange(batch->bytes_read, 0);
  if (batch->buffers.sent != session.buffers.sent) session.output_taken_at = store_.now();
  session.buffers = batch->buffers;
  if (counted_in_store_ > 0) account(session);
  // The batch brings a buffer, so that an idle session needs none.
  if (session.output.empty()) session.output.swap(batch->replies);
  session.batch = std::move(batch);
}

void Clients::has_output(Session& session) {
  if (!std::exchange(session.has_output_to_push, true)) with_output_.push_back(&session);
}

std::optional<Reply> Clients::push_to(Session& session) {
  if (session.pushes.overflowed()) evict(session);
  enforce_output_limit(session);
  if (session.closing) return std::nullopt;
  has_output(session);
  return Reply(session.pushes, session.protocol);
}

const OutputLimit& Clients::output_limit_of(const Session& session) const {
  const OutputLimits& limits = settings_.client_output_buffer_limit;
  return session.is_subscribed() ? limits.pubsub : limits.normal;
}

bool Clients::is_reading(const Session& session) const {
  return session.buffers.output == 0 || session.is_stand_in ||
         store_.now() - session.output_taken_at < longest_idle_reader;
}

bool Clients::is_reader_behind(ClientId id) const {
  const Session* session = find(id);
  if (session == nullptr || session->closing || !is_reading(*session)) return false;
  const OutputLimit& limit = output_limit_of(*session);
  size_t most = most_output_of_reader_in_step;
  for (const size_t bound : {size_t{limit.soft}, size_t{limit.hard}, budget_.limit()}) {
    if (bound != 0) most = std::min(most, bound / 4);
  }
  return session->unsent_bytes() > std::max(most, BufferSizes::step);
}

std::vector<ClientId> Clients::readers_behind() const {
  std::vector<ClientId> behind;
  for (const Session* session : with_output_) {
    if (!session->pushes.empty() && is_reader_behind(session->id)) behind.push_back(session->id);
  }
  return behind;
}

void Clients::enforce_output_limit(Session& session) {
  const OutputLimit& limit = output_limit_of(session);
  const size_t unsent = session.unsent_bytes();
  const Millis now = store_.now();
  std::optional<Millis>& since = session.over_soft_limit_since;
  since =
      limit.soft != 0 && unsent >= limit.soft ? std::optional(since.value_or(now)) : std::nullopt;
  const bool is_over = (limit.hard != 0 && unsent >= limit.hard) ||
                       (since && now - *since > Millis{limit.soft_seconds} * 1000);
  if (!is_over || session.closing) return;
  ++statistics_.clients_over_output_limit;
  host_.log(LogLevel::warning,
            fmt::format("Dropping client {} at {}: its {} bytes of unsent output have "
                        "passed client-output-buffer-limit",
                        session.id, session.endpoints.address, unsent));
  close(session, Closing::at_once);
}

/// Large output counts against the client from now on, without waiting for the connection's report.
void Clients::count_output(Session& session, const OutputBuffer& output) {
  statistics_.output_bytes += output.bytes_to_send();
  if (session.buffers.output == 0) session.output_taken_at = store_.now();
  if (output.bytes_to_send() < BufferSizes::step) return;
  session.buffers.output += output.bytes_to_send();
  session.buffers.shared_output += output.shared_bytes();
}

void Clients::return_batch(Session& session) {
  if (session.output.overflowed() || session.pushes.overflowed()) evict(session);
  enforce_output_limit(session);
  if (session.closing) return;
  Batch& batch = *session.batch;
  if (!batch.has_more_replies) batch.replies.swap(session.output);
  batch.is_authenticated = session.is_authenticated || settings_.requirepass.empty();
  count_output(session, batch.replies);
  session.link->return_batch(std::move(session.batch));
  account(session);
}

void Clients::push_output(Session& session) {
  if (session.output.empty() || session.holds_output) return;
  count_output(session, session.output);
  session.link->push(std::move(session.output));
}

void Clients::account(Session& session) {
  if (session.closing) return;
  ClientUse use{session.bytes(), session.output_bytes()};
  if (session.spared_bytes > 0 && !session.is_in_slices) {
    session.spared_bytes = std::min(session.spared_bytes, session.unsent_bytes());
    limit_output(session);
  }
  if (is_reading(session)) {
    use.spared = std::min(session.spared_bytes, use.output);
    use.shared_values = session.is_subscribed() ? 0 : session.shared_bytes();
  }
  budget_.recount(session.accounted, use);
  if (budget_.total() > budget_.limit() || counted_in_store_ > 0) evict_largest();
}

void Clients::evict(Session& session) {
  if (session.closing) return;
  if (session.output.was_refused_memory() || session.pushes.was_refused_memory())
    return drop(session, "Closing a client whose output the system has no memory for");
  ++statistics_.clients_evicted;
  host_.log(LogLevel::warning,
            fmt::format("Dropping client {} at {}: its buffers are the largest, and clients "
                        "have passed maxmemory-clients ({} bytes)",
                        session.id, session.endpoints.address, budget_.limit()));
  budget_.dropped(session.shared_bytes());
  close(session, Closing::at_once);
}

/// The largest of those that have stopped reading, or else of all.
Session* Clients::next_to_evict() const {
  Session* chosen = nullptr;
  std::pair<bool, size_t> highest;
  for (const auto& [id, session] : sessions_) {
    const ClientUse& use = session->accounted;
    const size_t shared = session->shared_bytes();
    const size_t bytes = use.own - use.spared + shared - std::min(shared, use.shared_values);
    const std::pair rank(!is_reading(*session), bytes);
    if (session->is_never_evicted || session->closing || bytes == 0 || rank <= highest) continue;
    chosen = session.get();
    highest = rank;
  }
  return chosen;
}

bool Clients::make_working_room(size_t more) {
  while (!budget_.has_working_room(more)) {
    Session* session = next_to_evict();
    if (session == nullptr || is_reading(*session)) return false;
    evict(*session);
  }
  return true;
}

void Clients::evict_largest() {
  while (budget_.must_drop_a_client()) {
    Session* session = next_to_evict();
    if (session == nullptr) break;
    evict(*session);
  }
  store_.recount_outside(counted_in_store_, std::min(budget_.excess(), budget_.excused()));
}

void Clients::close_idle(Millis now) {
  const Millis timeout = Millis{settings_.timeout} * 1000;
  for (const auto& [id, session] : sessions_) {
    if (session->buffers.output > 0 || session->over_soft_limit_since) {
      enforce_output_limit(*session);
      account(*session);
    }
    if (timeout == 0 || session->is_subscribed() || session->is_monitor || session->is_stand_in)
      continue;
    const bool is_its_turn =
        session->waiting == Waiting::no || session->waiting == Waiting::for_reader;
    if (is_its_turn && now - session->last_active_at > timeout) close(*session, Closing::at_once);
  }
}

void Clients::end_turn(const Session* spared) {
  const auto is_not_spared = [spared](const Session* session) { return session != spared; };
  for (Session* session : with_output_) {
    if (session == spared) continue;
    session->has_output_to_push = false;
    session->release_pushes();
    if (session->output.overflowed() || session->pushes.overflowed()) evict(*session);
    enforce_output_limit(*session);
    if (session->closing || session->waiting == Waiting::for_frees) continue;
    push_output(*session);
    account(*session);
  }
  std::erase_if(with_output_, is_not_spared);

  // Forgetting one session can close another.
  for (size_t kept = 0; kept < closing_.size();) {
    Session& session = *closing_[kept];
    if (&session == spared || session.is_editing) {
      ++kept;
      continue;
    }
    closing_[kept] = closing_.back();
    closing_.pop_back();
    remove(session);
  }
}

void Clients::remove(Session& session) {
  const Closing how = session.closing.value_or(Closing::at_once);
  if (how == Closing::after_output && !session.output.overflowed()) push_output(session);
  session.link->close(how);
  forget_(session);
  if (session.has_output_to_push) std::erase(with_output_, &session);
  if (session.is_stand_in) --stand_ins_;
  sessions_.erase(ClientId{session.id});
}

}  // namespace miniredis
