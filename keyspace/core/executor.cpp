#include "keyspace/core/executor.hpp"

#include <algorithm>

#include <fmt/core.h>

#include "base/assert.hpp"
#include "base/attempt.hpp"
#include "config/settings.hpp"
#include "keyspace/core/admission.hpp"
#include "keyspace/core/building.hpp"
#include "keyspace/core/clients.hpp"
#include "keyspace/core/error_replies.hpp"
#include "keyspace/core/slices.hpp"
#include "keyspace/core/watches.hpp"

namespace miniredis {
namespace {

constexpr size_t negligible_scratch = size_t{256} * 1024;

/// A web page can make a browser post to the server's port, with commands in the request's body.
bool is_http(std::string_view word) {
  return equals_ignoring_case(word, "post") || equals_ignoring_case(word, "host:");
}

}  // namespace

Status Executor::run(Session& session, Words words, Origin origin) {
  KnownCommand* command = context_.commands.resolve(words);
  session.last_command = command;
  if (command != nullptr) return run(session, *command, words, origin);
  if (origin != Origin::client || !is_http(words[0]))
    return reject(session, gate_.unknown_command(words, origin));
  context_.clients.drop(session, "Closing a connection that sent an HTTP request");
  return {};
}

Status Executor::run(Session& session, KnownCommand& command, Words words, Origin origin) {
  Invocation invocation{Call(context_, session, command, words, origin), running_};
  if (session.is_in_slices) [[unlikely]]
    return go_on(invocation.call);
  if (const Decision decision = gate_.screen(invocation.call))
    return reject(invocation.call, *decision);
  if (session.transaction && !command.has(flag::never_queued)) return queue(invocation.call);
  if (origin == Origin::script) session.script.has_written |= command.has(flag::writes);
  return invoke(invocation);
}

Status Executor::go_on(Call& call) {
  Session& session = call.session();
  const Decision decision = slices_.is_about_to_write(session) ? gate_.screen(call) : pass;
  if (!decision) return slices_.resume(session);
  slices_.abandon(session);
  return reject(call, *decision);
}

Status Executor::run_taken_over(const Call& call) {
  Invocation invocation{call, running_};
  return invoke(invocation);
}

void Executor::queue_forwarded(Session& session, Words words) {
  KnownCommand* command = words.empty() ? nullptr : context_.commands.resolve(words);
  if (command != nullptr && !command->has(flag::never_queued)) {
    Call call(context_, session, *command, words, Origin::client);
    if (Gate::check_form(call) && session.transaction->add(*command, words)) return;
  }
  session.transaction->has_errors = true;
}

Status Executor::queue(const Call& call) {
  MINIREDIS_ASSERT(call.origin() == Origin::client);
  Session& session = call.session();
  Admission& admission = context_.admission;
  if (admission.is_limited() && call.command().has(flag::grows)) {
    admission.begin_command(Origin::client);
    if (const Status room = admission.reserve_for(call); !room) return reject(call, room);
  }
  Transaction& transaction = *session.transaction;
  if (!transaction.has_errors && !transaction.add(call.command(), call.words()))
    return reject(call, errors::no_system_memory);
  session.reply().simple("QUEUED");
  if (transaction.bytes > call.settings().client_query_buffer_limit)
    context_.clients.drop(session,
                          "Closing a client whose transaction passed client-query-buffer-limit");
  return {};
}

/// Answers a command that may not run. One that merely has to wait is passed through.
Status Executor::reject(const Call& call, Status error) {
  if (!error.is_error()) return error;
  Session& session = call.session();
  ++call.command().statistics.rejected;
  if (call.command().has(flag::runs_transaction) && call.origin() == Origin::client) {
    session.transaction.reset();
    watches_.unwatch_all(session);
    parts_.tell(&Part::transaction_refused, session);
    const std::string_view reason = error.text().substr(error.text().starts_with("ERR ") ? 4 : 0);
    // Clients try again when a reply starts with LOADING.
    if (error.text() != errors::loading.text())
      error = context_.errors.fail(
          fmt::format("EXECABORT Transaction discarded because of: {}", reason));
  }
  return reject(session, error);
}

Status Executor::reject(Session& session, Status error) {
  if (session.transaction) session.transaction->has_errors = true;
  context_.errors.reply(session, error);
  return error;
}

Status Executor::invoke(Invocation& invocation) {
  using Kind = Status::Kind;
  Call& call = invocation.call;
  Session& session = call.session();
  KnownCommand& command = call.command();
  const Nanos started = stopwatch_.last_reading();
  const size_t reply_start = session.output.size();
  Status status;
  if (Admission& admission = context_.admission; admission.is_limited() && !invocation.sliced) {
    admission.begin_command(call.origin());
    status = admission.admit(call);
  }
  running_ = &invocation;
  if (status) status = attempt(invocation);
  running_ = invocation.outer;
  const Nanos duration = stopwatch_.lap() - started - invocation.paused;

  if (!status) {
    session.output.truncate(reply_start);
    if (status.kind() == Kind::too_long) return slices_.start(call);
    if (status.kind() == Kind::needs_memory || status.kind() == Kind::postponed) {
      MINIREDIS_ASSERT(call.origin() == Origin::client);
      return status;
    }
    if (status.text() == errors::out_of_memory.text() && call.origin() == Origin::client)
      return reject(call, status);
    if (status.is_error()) {
      ++command.statistics.failed;
      context_.errors.reply(session, status);
    }
  }
  onlookers_.tell(invocation, status, duration);
  return status;
}

/// The store notices a data command's first change. What others change, nothing notices.
Status Executor::attempt(Invocation& invocation) {
  Call& call = invocation.call;
  const KnownCommand& command = call.command();
  const Attempt attempt(call.words());
  const Pace pace(*this, call.settings().slice_size,
                  invocation.sliced != nullptr ? Pace::Run::in_slices : Pace::Run::in_one_step);
  try {
    const bool is_barred_to_scripts = command.has(flag::no_script) && !command.has(flag::blocks);
    if (is_barred_to_scripts || !command.has(flag::reads | flag::writes))
      Attempt::commit_to_copies_of_input(2);
    return command.run(call);
  } catch (const Refused& refused) {
    return refused.reason;
  } catch (const ReplyTooLarge&) {
    return call.origin() == Origin::script ? errors::reply_too_large_for_lua
                                           : errors::no_client_memory;
  } catch (const std::bad_alloc&) {
    Attempt::give_up();
    return errors::no_system_memory;
  }
}

void Executor::reached(Point point) {
  const Call& call = running_->call;
  if (running_->sliced == nullptr && point != Point::step_of_edit && !call.is_one_step() &&
      slices_.accepts(call))
    throw Refused{Status(Status::Kind::too_long)};
  if (point == Point::step) account_for_building(call);
  if (running_->sliced != nullptr) running_->sliced->end_slice(point);
}

void Executor::account_for_building(const Call& call) {
  const Building building = Building::measure(call);
  Session& session = call.session();
  if (building.for_client > std::max(session.working_bytes, negligible_scratch) &&
      !context_.clients.make_working_room(building.for_client - session.working_bytes))
    throw Refused{errors::no_client_memory};
  if (running_->sliced != nullptr) session.working_bytes = building.for_client;

  if (building.for_store == 0 || !context_.admission.is_limited()) return;
  context_.admission.begin_command(call.origin());
  if (const Status room = reserve(call, building.name_space, building.for_store); !room)
    throw Refused{room};
  // Its last reservation will be for the whole again.
  context_.admission.begin_command(call.origin());
}

Status Executor::reserve(const Call& call, NamespaceId name_space, size_t bytes) {
  Admission& admission = context_.admission;
  SlicedCommand* const sliced = running_->sliced;
  // Each round waits for an answer of the memory actor's, which in the end is room or OOM.
  for (; admission.is_limited(); sliced->await_memory()) {
    Status room = admission.reserve(call.session(), call.origin(), name_space, bytes);
    if (!room) room = admission.reconsider(call, room);
    if (sliced == nullptr) return room;
    if (room) sliced->note_reserved(bytes);
    if (room.kind() != Status::Kind::needs_memory) return room;
  }
  return {};
}

}  // namespace miniredis
