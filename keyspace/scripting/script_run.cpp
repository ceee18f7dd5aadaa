#include "keyspace/scripting/script_run.hpp"

#include <fmt/core.h>

#include "keyspace/core/engine.hpp"
#include "keyspace/persistence/persistence.hpp"
#include "keyspace/scripting/lua/conversions.hpp"
#include "keyspace/scripting/scripting.hpp"

namespace miniredis {
namespace {

constexpr Nanos time_between_polls = nanos_per_milli;
constexpr std::string_view shutting_down = "ERR Script stopped: the server is shutting down";

}  // namespace

ScriptRun::ScriptRun(Call& call, const ScriptRequest& request)
    : call_(call),
      engine_(call.engine()),
      request_(request),
      is_read_only_(call.command().has(flag::reads) || request.flags.has(ScriptFlags::no_writes)),
      started_at_(engine_.clock().monotonic()),
      next_poll_at_(started_at_ + time_between_polls) {
  session_.caller = &call.session();
  session_.db = call.db();
  session_.is_authenticated = true;
  session_.output.set_limit(call.settings().lua_memory_limit);
}

Status ScriptRun::run(lua::Interpreter& interpreter) {
  if (const Status admitted = admit(); !admitted) return admitted;

  engine_.scripting().set_running(this);
  const auto failure =
      interpreter.protect([&](lua_State* lua) { call_and_reply(interpreter, lua); }, this);
  engine_.scripting().set_running(nullptr);
  // Nobody may see what a script cut short has written.
  engine_.set_busy(stop_reason_ == shutting_down);

  // The script may have written, so its error is a reply and not this handler's status.
  if (failure) reply_failure(*failure);
  if (failure || has_failed_) ++call_.command().statistics.failed;
  return {};
}

/// Checks the flags, and asks for memory, since a script cannot wait for it once it has begun.
Status ScriptRun::admit() {
  const ScriptFlags flags = request_.flags;
  if (flags.has(ScriptFlags::no_cluster) && engine_.cluster() != nullptr) {
    return Status::error("ERR Can not run script on cluster, 'no-cluster' flag is set.");
  }
  if (flags.are_declared && call_.command().has(flag::reads) &&
      !flags.has(ScriptFlags::no_writes)) {
    return Status::error("ERR Can not execute a script with write flag using *_ro command.");
  }
  if (is_read_only_ || !call_.is_memory_limited()) return {};

  Status room = engine_.admission().reserve_for(call_.session(), call_.origin(), call_.command(),
                                                call_.words(), call_.db());
  if (call_.origin() == Origin::transaction && !engine_.scripting().transaction_has_room()) {
    room = errors::out_of_memory;
  }
  if (!room.is_error()) return room;
  if (flags.has(ScriptFlags::allow_oom)) return {};
  is_out_of_memory_ = true;
  return flags.are_declared ? room : Status{};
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
  reply_start_ = call_.reply().mark();
  lua::ResultWriter writer(lua, call_.reply(), protocol(),
                           std::max(settings.proto_max_bulk_len, settings.lua_memory_limit),
                           engine_.statistics());
  writer.write();
  has_failed_ = writer.wrote_error();
}

void ScriptRun::reply_failure(const lua::Failure& failure) {
  if (reply_start_) call_.reply().discard_from(*reply_start_);
  call_.reply().error(failure.place.empty() ? failure.text
                                            : fmt::format("{} script: {}, on {}.", failure.text,
                                                          request_.name, failure.place));
  if (!failure.is_counted) engine_.statistics().count_script_error(failure.text);
}

/// Every command of every script passes here.
Status ScriptRun::screen(const KnownCommand* command) const {
  if (command == nullptr) return Status::error("ERR Unknown Redis command called from script");
  if (!command->accepts(words_.size())) {
    return Status::error("ERR Wrong number of args calling Redis command from script");
  }
  if (command->has(flag::no_script)) {
    return Status::error("ERR This Redis command is not allowed from script");
  }
  if (is_read_only_ && command->has(flag::writes | flag::may_write)) {
    return Status::error("ERR Write commands are not allowed from read-only scripts.");
  }
  if (command->has(flag::writes) && !has_written_) {
    if (const Status allowed = engine_.persistence().screen_write(); !allowed) return allowed;
  }
  if (has_written_ || !command->has(flag::grows)) return {};
  if (engine_.store().is_nearly_full()) return errors::store_is_full;
  if (request_.flags.has(ScriptFlags::allow_oom)) return {};
  const bool is_full =
      is_out_of_memory_ || engine_.admission().writes_to_full_space(*command, words_, session_.db);
  return is_full ? errors::out_of_memory : Status{};
}

std::optional<std::string_view> ScriptRun::run_command() {
  Executor& executor = engine_.executor();
  KnownCommand* command = engine_.commands().resolve(words_);
  session_.output.clear();
  if (const Status allowed = screen(command); !allowed) {
    if (command != nullptr) ++command->statistics.rejected;
    executor.reply_error(session_, allowed);
  } else {
    has_written_ |= command->has(flag::writes);
    // An error is the reply.
    static_cast<void>(executor.invoke(session_, *command, words_, Origin::script));
  }
  if (!session_.output.overflowed()) return session_.output.view();
  stop_reason_ = "ERR A command's reply is too large for Lua (lua-memory-limit)";
  return std::nullopt;
}

std::string_view ScriptRun::reason_to_stop() {
  const Nanos now = engine_.executor().restart_timing();
  if (now >= next_poll_at_ && stop_reason_.empty()) {
    serve_others((now - started_at_) / nanos_per_milli);
    next_poll_at_ = engine_.executor().restart_timing() + time_between_polls;
  }
  return stop_reason_;
}

void ScriptRun::serve_others(Millis elapsed) {
  Host& host = engine_.host();
  const Millis threshold = call_.settings().busy_reply_threshold;
  if (!engine_.is_busy() && threshold > 0 && elapsed >= threshold) {
    host.log(LogLevel::warning,
             fmt::format("Script {} is still running after {} ms; other clients get BUSY",
                         request_.name, elapsed));
    engine_.set_busy(true);
  }
  if (engine_.is_busy()) {
    host.take_client_messages();
    engine_.end_busy_turn(call_.session());
  }
  if (!host.let_others_run()) stop_reason_ = shutting_down;
}

Status ScriptRun::kill() {
  if (has_written_) {
    return Status::error(
        "UNKILLABLE Sorry the script already executed write commands against the dataset. You can "
        "either wait the script termination or kill the server in a hard way using the SHUTDOWN "
        "NOSAVE command.");
  }
  stop_reason_ = "ERR Script killed by user with SCRIPT KILL...";
  return {};
}

Millis ScriptRun::duration() const {
  return (engine_.clock().monotonic() - started_at_) / nanos_per_milli;
}

}  // namespace miniredis
