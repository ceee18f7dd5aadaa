// FCALL and FUNCTION.

#include <fmt/core.h>

#include <bit>

#include "commands/scripting/scripting_commands.hpp"
#include "keyspace/engine.hpp"
#include "keyspace/scripting/script_run.hpp"
#include "keyspace/scripting/scripting.hpp"
#include "protocol/glob.hpp"

namespace miniredis {
namespace {

using namespace flag;
using LoadPolicy = FunctionLibraries::Policy;

constexpr std::string_view engine_name = "LUA";

FunctionLibraries& libraries_of(const Call& call) { return call.engine().scripting().libraries(); }

Status fcall(Call& call) {
  const LibraryFunction* function = libraries_of(call).find_function(call.arg(1));
  if (function == nullptr) return Status::error("ERR Function not found");
  const auto key_count = script_key_count(call, Status::error("ERR Bad number of keys provided"));
  if (!key_count) return key_count.error();
  ScriptRun run(
      call.engine().scripting(), call,
      {ScriptKind::function, function->name, function->callback, function->flags, *key_count});
  return run.run(libraries_of(call).interpreter());
}

bool function_only_reads(const Call& call) {
  const LibraryFunction* function = libraries_of(call).find_function(call.arg(1));
  return function != nullptr && function->flags.has(ScriptFlags::no_writes);
}

Status function_load(Call& call) {
  LoadPolicy policy = LoadPolicy::append;
  Arguments args = call.args_from(2);
  while (args.take("REPLACE", 1)) policy = LoadPolicy::replace;
  if (args.left() > 1) {
    const std::string_view option = args.peek().substr(0, args.peek().find_last_not_of("\r\n") + 1);
    return call.fail(fmt::format("ERR Unknown option given: {}", option));
  }

  std::string name;
  ScriptError error = read_library_shebang(args.peek(), name);
  if (!error) error = libraries_of(call).load(args.rest(), policy);
  if (error) return call.fail(std::move(*error));
  call.reply().bulk(name);
  call.engine().changes().count_one();
  return {};
}

Status function_delete(Call& call) {
  if (!libraries_of(call).remove(std::string(call.arg(2)))) {
    return Status::error("ERR Library not found");
  }
  call.engine().changes().count_one();
  call.reply().ok();
  return {};
}

Status function_flush(Call& call) {
  if (call.size() > 3) return call.subcommand_syntax_error();
  if (!has_valid_flush_mode(call)) {
    return Status::error("ERR FUNCTION FLUSH only supports SYNC|ASYNC option");
  }
  libraries_of(call).clear();
  call.engine().changes().count_one();
  call.reply().ok();
  return {};
}

void describe(Reply reply, const LibraryFunction& function) {
  reply.map(3);
  reply.bulk("name");
  reply.bulk(function.name);
  reply.bulk("description");
  reply.bulk_or_null(function.description);
  reply.bulk("flags");
  reply.set(std::popcount(function.flags.bits));
  for (size_t index = 0; index < ScriptFlags::names.size(); ++index) {
    if (function.flags.has(index)) reply.simple(ScriptFlags::names[index]);
  }
}

void describe(Reply reply, const FunctionLibrary& library, bool with_code) {
  reply.map(with_code ? 4 : 3);
  reply.bulk("library_name");
  reply.bulk(library.name);
  reply.bulk("engine");
  reply.bulk(engine_name);
  reply.bulk("functions");
  reply.array(library.functions.size());
  for (const auto& [key, function] : library.functions) describe(reply, function);
  if (!with_code) return;
  reply.bulk("library_code");
  reply.bulk(library.code);
}

Status function_list(Call& call) {
  bool with_code = false;
  std::optional<std::string_view> pattern;
  for (Arguments args = call.args_from(2); args.more();) {
    if (!with_code && args.take("WITHCODE")) {
      with_code = true;
    } else if (!pattern && args.take("LIBRARYNAME")) {
      if (!args.more()) return Status::error("ERR library name argument was not given");
      pattern = args.next();
    } else {
      return call.fail(fmt::format("ERR Unknown argument {}", args.peek()));
    }
  }
  Reply reply = call.reply();
  const Reply::Mark start = reply.mark();
  size_t count = 0;
  for (const auto& [name, library] : libraries_of(call).all()) {
    if (pattern && !glob_matches(*pattern, name, LetterCase::ignored)) continue;
    describe(reply, library, with_code);
    ++count;
  }
  reply.array_at(start, count);
  return {};
}

void describe(Reply reply, const ScriptRun& run) {
  reply.map(3);
  reply.bulk("name");
  reply.bulk(run.request().name);
  reply.bulk("command");
  reply.bulk_array(run.command());
  reply.bulk("duration_ms");
  reply.integer(run.duration());
}

Status function_stats(Call& call) {
  const Scripting& scripting = call.engine().scripting();
  const ScriptRun* run = scripting.running();
  if (run != nullptr && run->request().kind == ScriptKind::script) return scripting.busy_error();
  Reply reply = call.reply();
  reply.map(2);
  reply.bulk("running_script");
  run == nullptr ? reply.null() : describe(reply, *run);
  reply.bulk("engines");
  reply.map(1);
  reply.bulk(engine_name);
  reply.map(2);
  reply.bulk("libraries_count");
  reply.count(libraries_of(call).all().size());
  reply.bulk("functions_count");
  reply.count(libraries_of(call).function_count());
  return {};
}

Status function_kill(Call& call) {
  const Status killed = call.engine().scripting().kill(ScriptKind::function);
  if (killed) call.reply().ok();
  return killed;
}

constexpr Command function_rows[] = {
    {.name = "load",
     .arity = at_least(3),
     .flags = writes | grows | no_script,
     .routing = {Reach::shared_libraries},
     .run = function_load,
     .usage = "[REPLACE] function-code",
     .summary = "Loads a library of functions, and returns its name.",
     .tips = tip::on_all_shards},
    {.name = "delete",
     .arity = exactly(3),
     .flags = writes | no_script,
     .routing = {Reach::shared_libraries},
     .run = function_delete,
     .usage = "library-name",
     .summary = "Removes a library and its functions.",
     .tips = tip::on_all_shards},
    {.name = "flush",
     .arity = at_least(2),
     .flags = writes | no_script,
     .routing = {Reach::shared_libraries},
     .run = function_flush,
     .usage = "[ASYNC|SYNC]",
     .summary = "Removes all libraries.",
     .tips = tip::on_all_shards},
    {.name = "list",
     .arity = at_least(2),
     .flags = no_script,
     .run = function_list,
     .usage = "[LIBRARYNAME pattern] [WITHCODE]",
     .summary = "Describes the libraries and their functions.",
     .tips = tip::unordered},
    {.name = "stats",
     .arity = exactly(2),
     .flags = no_script | while_busy,
     .run = function_stats,
     .summary = "Describes the running function, and counts libraries and functions.",
     .tips = tip::report_by_shard},
    {.name = "kill",
     .arity = exactly(2),
     .flags = no_script | while_busy,
     .routing = {Reach::reachable_nodes},
     .run = function_kill,
     .summary = "Stops the running function, unless it has written.",
     .tips = tip::on_any_shard},
    help_row,
};

constexpr std::string_view call_usage = "function numkeys [key [key ...]] [arg [arg ...]]";

constexpr Command functions_rows[] = {
    {.name = "fcall",
     .arity = at_least(3),
     .keys = keys_counted_at(2),
     .flags = script_runner_flags | may_write,
     .run = fcall,
     .usage = call_usage,
     .summary = "Runs a library's function as one step.",
     .only_reads = function_only_reads},
    {.name = "fcall_ro",
     .arity = at_least(3),
     .keys = keys_counted_at(2),
     .flags = script_runner_flags | reads,
     .run = fcall,
     .usage = call_usage,
     .summary = "Runs a function that has declared no-writes."},
    {.name = "function",
     .arity = at_least(2),
     .summary = "Manages libraries of functions.",
     .subcommands = function_rows},
};

}  // namespace

void add_function_commands(CommandTable& table) { table.add("scripting", functions_rows); }

}  // namespace miniredis
