#include "keyspace/scripting/script_run.hpp"

#include <fmt/core.h>

#include "base/assert.hpp"
#include "base/attempt.hpp"
#include "keyspace/core/admission.hpp"
#include "keyspace/core/busy.hpp"
#include "keyspace/core/executor.hpp"
#include "keyspace/core/host.hpp"
#include "keyspace/core/scheduler.hpp"
#include "keyspace/scripting/lua/conversions.hpp"
#include "store/store.hpp"

namespace miniredis {
namespace {

constexpr Nanos time_between_polls = nanos_per_milli;
constexpr size_t most_scripts_known_to_add = 4096;
/// A script that only acknowledges should still start when others have used up the margin.
constexpr size_t margins_for_declared_scripts = 2;
constexpr std::string_view shutting_down = "ERR Script stopped: the server is shutting down";

}  // namespace

ScriptRun::ScriptRun(Scripting& scripting, Call& call, const ScriptRequest& request)
    : scripting_(scripting),
      with_(scripting.with_),
      call_(call),
      request_(request),
      started_at_(with_.clock.monotonic()),
      next_poll_at_(started_at_ + time_between_polls) {
  session_.caller = &call.session();
  session_.db = call.db();
  session_.is_authenticated = true;
  session_.script = {
      .is_read_only = call.command().has(flag::reads) || request.flags.has(ScriptFlags::no_writes),
      .allows_oom = request.flags.has(ScriptFlags::allow_oom)};
  session_.output.set_limit(call.settings().lua_memory_limit);
  session_.output.give_up_attempts_at_limit();
}

Status ScriptRun::run(lua::Interpreter& interpreter) {
  if (const Status admitted = admit(); !admitted) return admitted;

  MINIREDIS_ASSERT(scripting_.running_ == nullptr);
  scripting_.running_ = this;
  const size_t used_before = call_.store().used_bytes();
  const auto failure =
      interpreter.protect([&](lua_State* lua) { call_and_reply(interpreter, lua); }, this);
  Attempt::commit();
  scripting_.running_ = nullptr;
  if (session_.script.went_on_to_add && call_.store().used_bytes() > used_before) {
    std::set<size_t>& known = scripting_.known_to_add_;
    if (known.size() == most_scripts_known_to_add) known.erase(known.begin());
    known.insert(std::hash<std::string_view>()(request_.name));
  }
  // Nobody may see what a script cut short has written.
  stop_reason_ == shutting_down ? with_.busy.begin(scripting_.busy_error()) : with_.busy.end();

  // The script may have written, so its error is a reply and not this handler's status.
  if (failure) reply_failure(*failure);
  if (failure || has_failed_) ++call_.command().statistics.failed;
  return {};
}

/// Checks the flags, and asks for memory, since a script cannot wait for it once it has begun.
Status ScriptRun::admit() {
  const ScriptFlags flags = request_.flags;
  if (flags.has(ScriptFlags::no_cluster) && !call_.settings().cluster_listen.empty()) {
    return Status::error("ERR Can not run script on cluster, 'no-cluster' flag is set.");
  }
  if (flags.are_declared && call_.command().has(flag::reads) &&
      !flags.has(ScriptFlags::no_writes)) {
    return Status::error("ERR Can not execute a script with write flag using *_ro command.");
  }
  if (session_.script.is_read_only || !call_.is_memory_limited()) return {};

  session_.script.is_known_to_add =
      !scripting_.known_to_add_.empty() &&
      scripting_.known_to_add_.contains(std::hash<std::string_view>()(request_.name));
  Status room = with_.admission.reserve_for(call_);
  if (call_.origin() == Origin::transaction && !scripting_.transaction_has_room_) {
    room = errors::out_of_memory;
  }
  if (!room.is_error()) return room;
  if (flags.has(ScriptFlags::allow_oom)) return {};
  session_.script.is_out_of_memory = true;
  const bool is_far_over = with_.admission.margin().is_exceeded(margins_for_declared_scripts);
  return flags.are_declared && is_far_over ? room : Status{};
}

void ScriptRun::call_and_reply(lua::Interpreter& interpreter, lua_State* lua) {
  const Words keys = call_.words().subspan(3, request_.key_count);
  const Words arguments = call_.words().subspan(3 + request_.key_count);
  if (request_.kind == ScriptKind::script) {
    interpreter.call_script(lua, request_.function, keys, arguments);
  } else {
    interpreter.call_function(lua, request_.function, keys, arguments);
  }
  const Settings& settings = call_.settings();
  const size_t most_bytes = std::max(settings.proto_max_bulk_len, settings.lua_memory_limit);
  // Its result may be all that is left of what it took out of the store.
  if (session_.script.has_written) call_.spare_reply(most_bytes);
  reply_start_ = call_.reply().mark();
  lua::ResultWriter writer(lua, call_.reply(), protocol(), most_bytes, with_.statistics);
  Attempt::reopen();
  try {
    writer.write();
    has_failed_ = writer.wrote_error();
  } catch (const ReplyTooLarge&) {
    give_up_result(errors::no_client_memory);
  } catch (const std::bad_alloc&) {
    give_up_result(errors::no_system_memory);
  }
  Attempt::commit();
}

void ScriptRun::give_up_result(Status error) {
  Attempt::give_up();
  Attempt::commit();
  call_.reply().discard_from(*reply_start_);
  call_.reply().error(error.text());
  with_.statistics.count_error(error.text());
  has_failed_ = true;
}

void ScriptRun::reply_failure(const lua::Failure& failure) {
  if (reply_start_) call_.reply().discard_from(*reply_start_);
  call_.reply().error(failure.place.empty() ? failure.text
                                            : fmt::format("{} script: {}, on {}.", failure.text,
                                                          request_.name, failure.place));
  if (!failure.is_counted) with_.statistics.count_script_error(failure.text);
}

bool ScriptRun::is_known_command() const { return call_.commands().resolve(words_) != nullptr; }

std::optional<std::string_view> ScriptRun::run_command() {
  session_.output.clear();
  // An error is the reply.
  static_cast<void>(with_.executor.run(session_, words_, Origin::script));
  if (!session_.output.overflowed()) return session_.output.view();
  stop_reason_ = errors::reply_too_large_for_lua.text();
  return std::nullopt;
}

std::string_view ScriptRun::reason_to_stop() {
  const Nanos now = with_.stopwatch.restart();
  if (now >= next_poll_at_ && stop_reason_.empty()) {
    serve_others((now - started_at_) / nanos_per_milli);
    next_poll_at_ = with_.stopwatch.restart() + time_between_polls;
  }
  return stop_reason_;
}

void ScriptRun::serve_others(Millis elapsed) {
  Host& host = with_.host;
  const Millis threshold = call_.settings().busy_reply_threshold;
  if (!with_.busy.is_on() && threshold > 0 && elapsed >= threshold) {
    host.log(LogLevel::warning,
             fmt::format("Script {} is still running after {} ms; other clients get BUSY",
                         request_.name, elapsed));
    with_.busy.begin(scripting_.busy_error());
  }
  if (with_.busy.is_on()) {
    host.take_client_messages();
    with_.scheduler.end_busy_turn(call_.session());
  }
  if (!host.let_others_run()) stop_reason_ = shutting_down;
}

Status ScriptRun::kill() {
  if (session_.script.has_written) {
    return Status::error(
        "UNKILLABLE Sorry the script already executed write commands against the dataset. You can "
        "either wait the script termination or kill the server in a hard way using the SHUTDOWN "
        "NOSAVE command.");
  }
  stop_reason_ = "ERR Script killed by user with SCRIPT KILL...";
  return {};
}

Millis ScriptRun::duration() const {
  return (with_.clock.monotonic() - started_at_) / nanos_per_milli;
}

}  // namespace miniredis
