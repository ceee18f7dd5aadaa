#include "keyspace/core/clients.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "keyspace/core/host.hpp"
#include "keyspace/core/statistics.hpp"
#include "store/store.hpp"

namespace miniredis {
namespace {

using Closing = ClientLink::Closing;

constexpr std::string_view too_many_clients = "ERR max number of clients reached";
constexpr std::string_view protected_mode =
    "DENIED miniredis is in protected mode: it has no password, so it serves only clients on this "
    "machine. Set requirepass, or set protected-mode to no if the network is trusted.";

}  // namespace

void Clients::apply_settings() {
  limit_ = settings_.client_memory_limit() == 0 ? SIZE_MAX : settings_.client_memory_limit();
  for (const auto& [id, session] : sessions_) {
    session->output.set_limit(limit_);
    session->pushes.set_limit(limit_);
  }
  evict_largest();
}

Session& Clients::add(ClientId id, Endpoints endpoints, std::unique_ptr<ClientLink> link) {
  Session& session = *(sessions_[id] = std::make_unique<Session>());
  session.id = id;
  session.link = std::move(link);
  session.connected_at = session.last_active_at = store_.now();
  session.endpoints = std::move(endpoints);
  session.output.set_limit(limit_);
  session.pushes.set_limit(limit_);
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
  total_bytes_ -= std::exchange(session.accounted_bytes, 0);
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
}

void Clients::buffers_changed(ClientId id, BufferSizes buffers) {
  Session* session = find(id);
  if (session == nullptr) return;
  session->buffers = buffers;
  session->last_active_at = store_.now();
  account(*session);
}

void Clients::take_batch(Session& session, BatchPtr batch) {
  ++statistics_.batches_processed;
  statistics_.input_bytes += std::exchange(batch->bytes_read, 0);
  session.buffers = batch->buffers;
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

void Clients::enforce_output_limit(Session& session) {
  const OutputLimits& limits = settings_.client_output_buffer_limit;
  const OutputLimit& limit = session.is_subscribed() ? limits.pubsub : limits.normal;
  const size_t unsent = session.buffers.output + session.output.size() + session.pushes.size();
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
void Clients::count_output(Session& session, size_t bytes) {
  statistics_.output_bytes += bytes;
  if (bytes >= BufferSizes::step) session.buffers.output += bytes;
}

void Clients::return_batch(Session& session) {
  if (session.output.overflowed() || session.pushes.overflowed()) evict(session);
  enforce_output_limit(session);
  if (session.closing) return;
  Batch& batch = *session.batch;
  if (!batch.has_more_replies) batch.replies.swap(session.output);
  batch.is_authenticated = session.is_authenticated || settings_.requirepass.empty();
  count_output(session, batch.replies.size());
  session.link->return_batch(std::move(session.batch));
  account(session);
}

void Clients::push_output(Session& session) {
  if (session.output.empty() || session.holds_output) return;
  count_output(session, session.output.size());
  session.link->push(std::move(session.output));
}

void Clients::account(Session& session) {
  if (session.closing) return;
  const size_t bytes = session.bytes();
  total_bytes_ += bytes - std::exchange(session.accounted_bytes, bytes);
  if (total_bytes_ > limit_) evict_largest();
}

void Clients::evict(Session& session) {
  if (session.closing) return;
  if (session.output.was_refused_memory() || session.pushes.was_refused_memory())
    return drop(session, "Closing a client whose output the system has no memory for");
  ++statistics_.clients_evicted;
  host_.log(LogLevel::warning,
            fmt::format("Dropping client {} at {}: its buffers are the largest, and clients "
                        "have passed maxmemory-clients ({} bytes)",
                        session.id, session.endpoints.address, limit_));
  close(session, Closing::at_once);
}

void Clients::evict_largest() {
  while (total_bytes_ > limit_) {
    Session* largest = nullptr;
    for (const auto& [id, session] : sessions_) {
      if (session->is_never_evicted || session->accounted_bytes == 0) continue;
      if (largest == nullptr || session->accounted_bytes > largest->accounted_bytes)
        largest = session.get();
    }
    if (largest == nullptr) return;
    evict(*largest);
  }
}

void Clients::close_idle(Millis now) {
  const Millis timeout = Millis{settings_.timeout} * 1000;
  for (const auto& [id, session] : sessions_) {
    if (session->buffers.output > 0 || session->over_soft_limit_since)
      enforce_output_limit(*session);
    if (timeout == 0 || session->is_subscribed() || session->is_monitor || session->is_stand_in)
      continue;
    if (session->waiting == Waiting::no && now - session->last_active_at > timeout) {
      close(*session, Closing::at_once);
    }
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

  for (Session* session : closing_) {
    if (session == spared) continue;
    const Closing how = session->closing.value_or(Closing::at_once);
    if (how == Closing::after_output && !session->output.overflowed()) push_output(*session);
    session->link->close(how);
    forget_(*session);
    if (session->is_stand_in) --stand_ins_;
    sessions_.erase(ClientId{session->id});
  }
  std::erase_if(closing_, is_not_spared);
}

}  // namespace miniredis
