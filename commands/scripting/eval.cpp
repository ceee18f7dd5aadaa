// EVAL, EVALSHA and SCRIPT.

#include "commands/scripting/scripting_commands.hpp"
#include "keyspace/cluster/cluster.hpp"
#include "keyspace/engine.hpp"
#include "keyspace/scripting/script_run.hpp"
#include "keyspace/scripting/scripting.hpp"

namespace miniredis {
namespace {

using namespace flag;
using Script = ScriptCache::Script;

constexpr Status no_such_script = Status::error("NOSCRIPT No matching script. Please use EVAL.");

ScriptCache& cache_of(const Call& call) { return call.engine().scripting().scripts(); }

Result<Script*> find_or_compile(Call& call, const Sha1Text& sha, std::string_view source) {
  ScriptCache& cache = cache_of(call);
  if (Script* known = cache.find(sha)) return known;
  if (auto error = cache.add(sha, source)) return call.fail(std::move(*error));
  return cache.find(sha);
}

Status run_script(Call& call, const Script& script, const Sha1Text& sha, size_t key_count) {
  cache_of(call).touch(script);
  ScriptRun run(call.engine().scripting(), call,
                {ScriptKind::script, view_of(sha), script.function, script.flags, key_count});
  return run.run(cache_of(call).interpreter());
}

Status eval(Call& call) {
  const auto key_count = script_key_count(call, errors::not_an_integer);
  if (!key_count) return key_count.error();
  const Sha1Text sha = sha1_of(call.arg(1));
  const auto script = find_or_compile(call, sha, call.arg(1));
  if (!script) return script.error();
  return run_script(call, **script, sha, *key_count);
}

Status evalsha(Call& call) {
  const auto sha = sha1_in_lower_case(call.arg(1));
  if (!sha) return no_such_script;
  const auto key_count = script_key_count(call, errors::not_an_integer);
  if (!key_count) return key_count.error();
  const Script* script = cache_of(call).find(*sha);
  return script == nullptr ? no_such_script : run_script(call, *script, *sha, *key_count);
}

bool source_only_reads(const Call& call) {
  ScriptFlags flags;
  return !read_script_shebang(call.arg(1), flags) && flags.has(ScriptFlags::no_writes);
}

bool cached_script_only_reads(const Call& call) {
  const Script* script = cache_of(call).find_in_any_case(call.arg(1));
  return script != nullptr && script->flags.has(ScriptFlags::no_writes);
}

Status script_load(Call& call) {
  const Sha1Text sha = sha1_of(call.arg(2));
  const auto script = find_or_compile(call, sha, call.arg(2));
  if (!script) return script.error();
  cache_of(call).pin(**script);
  call.reply().bulk(view_of(sha));
  return {};
}

Status script_exists(Call& call) {
  call.reply().array(call.size() - 2);
  for (const std::string_view sha : call.words().subspan(2)) {
    call.reply().flag(cache_of(call).find_in_any_case(sha) != nullptr);
  }
  return {};
}

Status script_flush(Call& call) {
  if (!has_valid_flush_mode(call)) {
    return Status::error("ERR SCRIPT FLUSH only support SYNC|ASYNC option");
  }
  cache_of(call).clear();
  if (Cluster* cluster = call.engine().cluster()) cluster->script_relay().forget_all();
  call.reply().ok();
  return {};
}

Status script_kill(Call& call) {
  const Status killed = call.engine().scripting().kill(ScriptKind::script);
  if (killed) call.reply().ok();
  return killed;
}

Status script_debug(Call& call) {
  Arguments mode = call.args_from(2);
  if (mode.take("YES") || mode.take("SYNC")) {
    return Status::error("ERR miniredis has no Lua debugger");
  }
  if (!mode.take("NO")) return Status::error("ERR Use SCRIPT DEBUG YES/SYNC/NO");
  call.reply().ok();
  return {};
}

constexpr Command script_rows[] = {
    {.name = "load",
     .arity = exactly(3),
     .flags = no_script | while_stale,
     .routing = {.reach = Reach::relayed, .script_at = 2},
     .run = script_load,
     .usage = "script",
     .summary = "Compiles a script, keeps it until SCRIPT FLUSH, and returns its SHA-1.",
     .tips = tip::on_all_nodes},
    {.name = "exists",
     .arity = at_least(3),
     .flags = no_script,
     .run = script_exists,
     .usage = "sha1 [sha1 ...]",
     .summary = "Tells which of the scripts are in the cache.",
     .tips = "request_policy:all_shards response_policy:agg_logical_and"},
    {.name = "flush",
     .arity = at_least(2),
     .flags = no_script,
     .routing = {Reach::reachable_nodes},
     .run = script_flush,
     .usage = "[ASYNC|SYNC]",
     .summary = "Empties the script cache.",
     .tips = tip::on_all_nodes},
    {.name = "kill",
     .arity = exactly(2),
     .flags = no_script | while_busy,
     .routing = {Reach::reachable_nodes},
     .run = script_kill,
     .summary = "Stops the running script, unless it has written.",
     .tips = tip::on_any_shard},
    {.name = "debug",
     .arity = exactly(3),
     .flags = no_script,
     .run = script_debug,
     .usage = "NO",
     .summary = "Accepts only NO, since there is no debugger."},
    help_row,
};

constexpr std::string_view source_usage = "script numkeys [key [key ...]] [arg [arg ...]]";
constexpr std::string_view sha_usage = "sha1 numkeys [key [key ...]] [arg [arg ...]]";

constexpr Command eval_rows[] = {
    {.name = "eval",
     .arity = at_least(3),
     .keys = keys_counted_at(2),
     .flags = script_runner_flags | may_write,
     .routing = {.script_at = 1},
     .run = eval,
     .usage = source_usage,
     .summary = "Runs a Lua script as one step.",
     .only_reads = source_only_reads},
    {.name = "eval_ro",
     .arity = at_least(3),
     .keys = keys_counted_at(2),
     .flags = script_runner_flags | reads,
     .routing = {.script_at = 1},
     .run = eval,
     .usage = source_usage,
     .summary = "Runs a Lua script that may not write."},
    {.name = "evalsha",
     .arity = at_least(3),
     .keys = keys_counted_at(2),
     .flags = script_runner_flags | may_write,
     .run = evalsha,
     .usage = sha_usage,
     .summary = "Runs a cached script as one step.",
     .only_reads = cached_script_only_reads},
    {.name = "evalsha_ro",
     .arity = at_least(3),
     .keys = keys_counted_at(2),
     .flags = script_runner_flags | reads,
     .run = evalsha,
     .usage = sha_usage,
     .summary = "Runs a cached script that may not write."},
    {.name = "script",
     .arity = at_least(2),
     .summary = "Manages the script cache and the running script.",
     .subcommands = script_rows},
};

}  // namespace

void add_eval_commands(CommandTable& table) { table.add("scripting", eval_rows); }

}  // namespace miniredis
