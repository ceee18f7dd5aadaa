#include "keyspace/core/executor.hpp"

#include <fmt/core.h>

#include "keyspace/cluster/cluster.hpp"
#include "keyspace/core/engine.hpp"
#include "keyspace/persistence/persistence.hpp"
#include "keyspace/scripting/scripting.hpp"

namespace miniredis {
namespace {

using Kind = Status::Kind;

/// A batch goes back to its connection with this much output, or after this long, and goes on
/// later.
constexpr size_t output_per_turn = size_t{256} * 1024;
constexpr Nanos time_per_turn = 2 * nanos_per_milli;
constexpr size_t longest_echo = 128;
constexpr size_t longest_guess = 512;

/// As much of a client's word as an error may repeat. Redis stops at a zero byte too.
std::string_view echo(std::string_view word, size_t most = longest_echo) {
  return word.substr(0, std::min(word.find('\0'), most));
}

/// A web page can make a browser post to the server's port, with commands in the request's body.
bool is_http(std::string_view word) {
  return equals_ignoring_case(word, "post") || equals_ignoring_case(word, "host:");
}

bool would_grow(const Session& session, const KnownCommand& command) {
  const bool runs_transaction = session.transaction && command.full_name == "exec";
  return ((runs_transaction ? session.transaction->flags : command.flags) & flag::grows) != 0;
}

}  // namespace

void Executor::update_time() {
  last_reading_ = clock_.read();
  engine_.wall().notice_steps(last_reading_);
  engine_.store().set_now(last_reading_ / nanos_per_milli);
}

Nanos Executor::restart_timing() { return last_reading_ = clock_.read(); }

void Executor::run_batch(Session& session) {
  Batch& batch = *session.batch;
  const Nanos turn_ends = last_reading_ + time_per_turn;
  session.waiting = Waiting::no;
  session.last_active_at = engine_.store().now();
  session.release_pushes();
  if (session.has_errands && !engine_.cluster()->forwarder().settle(session)) return;
  for (size_t run = 0; !batch.is_finished() && !session.closing; ++run) {
    if (run % Store::prefetch_group == 0) prefetch_keys(session, batch);
    if (!engine_.is_busy()) engine_.store().set_now(last_reading_ / nanos_per_milli);
    const size_t reply_start = session.output.size();
    const Status status = run_command(session, batch.requests[batch.next]);
    if (status || status.is_error()) {
      finish_command(session, reply_start);
    } else {
      set_aside(session, status);
    }
    engine_.blocking().serve_ready_keys();
    if (session.waiting != Waiting::no) return engine_.clients().has_output(session);
    if (session.output.size() >= output_per_turn || session.output.overflowed() ||
        last_reading_ > turn_ends) {
      break;
    }
  }
  if (session.has_errands) return engine_.resume(session);
  if (batch.is_finished() && !batch.protocol_error.empty() && !session.closing) {
    reply_error(session, Status::error(batch.protocol_error));
    engine_.clients().close(session, ClientLink::Closing::after_output);
  }
  engine_.clients().return_batch(session);
}

void Executor::finish_command(Session& session, size_t reply_start) {
  ++session.batch->next;
  if (session.replies != Replies::on) {
    session.output.truncate(reply_start);
    if (session.replies == Replies::skip_this) session.replies = Replies::on;
    if (session.replies == Replies::skip_next) session.replies = Replies::skip_this;
  }
  if (session.tracking && !session.transaction) {
    const KnownCommand* command = session.last_command;
    session.tracking->is_excepted &=
        command != nullptr && command->full_name.starts_with("client|");
  }
  session.release_pushes();
}

/// Nearly every command's first argument is a key, and a wrong guess costs little.
void Executor::prefetch_keys(const Session& session, const Batch& batch) {
  const size_t end = std::min(batch.requests.size(), batch.next + Store::prefetch_group);
  std::array<std::string_view, Store::prefetch_group> keys;
  size_t count = 0;
  for (size_t i = batch.next; i < end; ++i) {
    const Words words = batch.requests[i];
    if (words.size() > 1 && words[1].size() <= longest_guess) keys[count++] = words[1];
  }
  if (count > 1) engine_.store().prefetch(session.db, {keys.data(), count});
}

void Executor::prefetch_first_keys(std::span<const Batch* const> batches) {
  std::array<std::string_view, Store::prefetch_group> keys;
  size_t count = 0;
  for (const Batch* batch : batches) {
    const Words words = batch->is_finished() ? Words() : batch->requests[batch->next];
    if (words.size() > 1 && words[1].size() <= longest_guess) keys[count++] = words[1];
  }
  // Clients of one server mostly use one database.
  const Session* session = count > 1 ? engine_.clients().find(batches[0]->client) : nullptr;
  if (session != nullptr) engine_.store().prefetch(session->db, {keys.data(), count});
}

void Executor::set_aside(Session& session, Status why) {
  if (why.kind() == Kind::needs_memory) {
    session.waiting = Waiting::for_memory;
    engine_.admission().enqueue(session);
    if (session.last_command->has(flag::blocks) && session.proxy == nullptr)
      session.link->batch_blocked();
  } else if (why.kind() == Kind::blocked) {
    session.waiting = Waiting::for_keys;
    session.link->batch_blocked();
  } else if (session.waiting == Waiting::no) {
    session.waiting = Waiting::for_resume;
    if (session.proxy == nullptr) session.link->batch_blocked();
  }
  if (session.input_has_ended) engine_.input_ended(session.id);
}

Status Executor::run_command(Session& session, Words words) {
  KnownCommand* command = engine_.commands().resolve(words);
  session.last_command = command;
  if (command == nullptr && is_http(words[0])) {
    engine_.host().log(LogLevel::warning, "Closing a connection that sent an HTTP request");
    engine_.clients().close(session, ClientLink::Closing::at_once);
    return {};
  }
  if (const Status allowed = screen(session, command, words); !allowed) {
    return reject(session, command, allowed);
  }
  if (Pause& pause = engine_.pause(); pause.is_on() && pause.postpones(session, *command, words))
    return Status(Kind::postponed);
  if (Persistence& persistence = engine_.persistence(); persistence.is_active()) {
    if (const Status allowed = persistence.screen(session, *command, words); !allowed) {
      return reject(session, command, allowed);
    }
  }
  if (Cluster* cluster = engine_.cluster()) {
    const Router::Decision taken = cluster->router().route(session, *command, words);
    if (taken) return reject(session, command, *taken);
  }
  if (engine_.store().is_nearly_full() && would_grow(session, *command))
    return reject(session, command, errors::store_is_full);
  if (session.transaction && !command->has(flag::never_queued))
    return queue(session, *command, words);
  return invoke(session, *command, words, Origin::client);
}

Status Executor::screen(const Session& session, const KnownCommand* command, Words words) {
  if (command == nullptr) return unknown_command(words);
  if (!command->accepts(words.size())) return wrong_arity(*command);
  if (!session.is_authenticated && !command->has(flag::before_auth) &&
      !engine_.settings().requirepass.empty()) {
    return Status::error("NOAUTH Authentication required.");
  }
  if (session.transaction && command->has(flag::no_multi)) {
    return Status::error("ERR Command not allowed inside a transaction");
  }
  if (engine_.is_busy() && !Scripting::runs_while_busy(*command, words)) {
    return engine_.scripting().busy_error();
  }
  if (session.is_subscribed() || session.is_monitor) return screen_listener(session, *command);
  return {};
}

Status Executor::screen_listener(const Session& session, const KnownCommand& command) {
  if (session.is_only_subscriber() && !command.has(flag::while_subscribed)) {
    return fail(
        fmt::format("ERR Can't execute '{}': only (P|S)SUBSCRIBE / (P|S)UNSUBSCRIBE / PING / QUIT "
                    "/ RESET are allowed in this context",
                    command.full_name));
  }
  if (session.is_monitor && command.has(flag::reads | flag::writes | flag::may_write))
    return Status::error("ERR Replica can't interact with the keyspace");
  return {};
}

Status Executor::unknown_command(Words words) {
  if (engine_.commands().find(words[0]) != nullptr) {
    return fail(fmt::format("ERR unknown subcommand '{}'. Try {} HELP.", echo(words[1]),
                            uppercase(words[0])));
  }
  std::string arguments;
  for (size_t i = 1; i < words.size() && arguments.size() < longest_echo; ++i) {
    arguments += fmt::format("'{}' ", echo(words[i], longest_echo - arguments.size()));
  }
  return fail(fmt::format("ERR unknown command '{}', with args beginning with: {}", echo(words[0]),
                          arguments));
}

Status Executor::queue(Session& session, KnownCommand& command, Words words) {
  Admission& admission = engine_.admission();
  if (admission.is_limited() && command.has(flag::grows)) {
    admission.begin_command(Origin::client);
    const Status room = admission.reserve_for(session, Origin::client, command, words, session.db);
    if (!room) return reject(session, &command, room);
  }
  Transaction& transaction = *session.transaction;
  if (!transaction.has_errors) transaction.add(command, words);
  session.reply().simple("QUEUED");
  if (transaction.bytes > engine_.settings().client_query_buffer_limit) {
    engine_.host().log(LogLevel::warning,
                       "Closing a client whose transaction passed client-query-buffer-limit");
    engine_.clients().close(session, ClientLink::Closing::at_once);
  }
  return {};
}

/// Answers a command that may not run. One that merely has to wait is passed through.
Status Executor::reject(Session& session, KnownCommand* command, Status error) {
  if (!error.is_error()) return error;
  if (command != nullptr) ++command->statistics.rejected;
  if (command != nullptr && command->full_name == "exec") {
    session.transaction.reset();
    engine_.watches().unwatch_all(session);
    const std::string_view reason = error.text().substr(error.text().starts_with("ERR ") ? 4 : 0);
    error = fail(fmt::format("EXECABORT Transaction discarded because of: {}", reason));
  } else if (session.transaction) {
    session.transaction->has_errors = true;
  }
  reply_error(session, error);
  return error;
}

Status Executor::invoke(Session& session, KnownCommand& command, Words words, Origin origin) {
  const Nanos started = last_reading_;
  const size_t reply_start = session.output.size();
  Status status;
  if (Admission& admission = engine_.admission(); admission.is_limited()) {
    admission.begin_command(origin);
    if (command.has(flag::grows) && !command.has(flag::sizes_itself)) {
      status = admission.reserve_for(session, origin, command, words, session.db);
    }
  }
  if (origin == Origin::script && status && engine_.cluster() != nullptr) {
    status = engine_.cluster()->router().screen_script_call(command, words);
  }
  Invocation invocation{Call(engine_, session, command, words, origin), running_};
  running_ = &invocation;
  if (status) status = command.run(invocation.call);
  running_ = invocation.outer;
  last_reading_ = clock_.estimate();

  if (!status) {
    session.output.truncate(reply_start);
    if (status.kind() == Kind::needs_memory || status.kind() == Kind::postponed) return status;
    if (status.text() == errors::out_of_memory.text() && origin == Origin::client) {
      return reject(session, &command, status);
    }
    if (status.is_error()) {
      ++command.statistics.failed;
      reply_error(session, status);
    }
  }
  command.statistics.nanos += last_reading_ - started;
  tell_onlookers(invocation, status, last_reading_ - started);
  if (origin == Origin::unblocking) return status;
  ++command.statistics.calls;
  ++engine_.statistics().commands_processed;
  return status;
}

inline void Executor::tell_onlookers(Invocation& invocation, Status status, Nanos duration) {
  if (engine_.monitors().any()) engine_.monitors().show(invocation);
  if (status.kind() == Kind::blocked) return;
  if (engine_.tracking().is_used()) engine_.tracking().note_reads(invocation);
  if (engine_.settings().latency_tracking)
    invocation.call.command().statistics.durations.add(duration);
  if (SlowCommands& slow = engine_.slow_commands(); slow.is_slow(duration))
    slow.record(invocation.call, duration);
}

void Executor::reply_error(Session& session, Status error) {
  session.reply().error(error.text());
  engine_.statistics().count_error(error.text());
}

Status Executor::fail(std::string text) {
  error_text_ = std::move(text);
  return Status::error(error_text_);
}

Status Executor::wrong_arity(const KnownCommand& command) {
  return fail(fmt::format("ERR wrong number of arguments for '{}' command", command.full_name));
}

}  // namespace miniredis
