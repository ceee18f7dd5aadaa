#include "keyspace/scripting/scripting.hpp"

#include <algorithm>

#include "commands/families.hpp"
#include "commands/scripting/parts.hpp"
#include "config/settings.hpp"
#include "keyspace/core/table.hpp"
#include "keyspace/scripting/script_run.hpp"

namespace miniredis {

void Scripting::apply(const Settings& settings) { memory_.limit = settings.lua_memory_limit; }

Status Scripting::busy_error() const {
  if (running_ != nullptr && running_->request().kind == ScriptKind::function) {
    return Status::error(
        "BUSY Redis is busy running a script. You can only call FUNCTION KILL or SHUTDOWN NOSAVE.");
  }
  return Status::error(
      "BUSY Redis is busy running a script. You can only call SCRIPT KILL or SHUTDOWN NOSAVE.");
}

Status Scripting::kill(ScriptKind kind) {
  if (running_ == nullptr) return Status::error("NOTBUSY No scripts in execution right now.");
  return running_->request().kind == kind ? running_->kill() : busy_error();
}

bool Scripting::runs_while_busy(const KnownCommand& command, Words words) {
  const auto is_nosave = [](std::string_view word) { return equals_ignoring_case(word, "nosave"); };
  const bool may_save = command.name == "shutdown" && std::ranges::none_of(words, is_nosave);
  return command.has(flag::while_busy) && !may_save;
}

bool Scripting::runs_script(const KnownCommand& command) {
  return command.keys.has_any() && command.group == "scripting";
}

Result<size_t> script_key_count(const Call& call, Status not_a_number) {
  const auto count = to_integer(call.arg(2), not_a_number);
  if (!count) return count.error();
  if (*count < 0) return Status::error("ERR Number of keys can't be negative");
  if (static_cast<size_t>(*count) > call.size() - 3) {
    return Status::error("ERR Number of keys can't be greater than number of args");
  }
  return static_cast<size_t>(*count);
}

bool has_valid_flush_mode(const Call& call) {
  Arguments options = call.args_from(2);
  if (!options.take("SYNC")) options.take("ASYNC");
  return !options.more();
}

void add_scripting_commands(CommandTable& table) {
  add_eval_commands(table);
  add_function_commands(table);
}

}  // namespace miniredis
