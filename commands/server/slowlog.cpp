#include "commands/server/server_commands.hpp"
#include "keyspace/engine.hpp"

namespace miniredis {
namespace {

Status slowlog_get(Call& call) {
  if (call.size() > 3) return call.subcommand_syntax_error();
  const auto wanted =
      to_integer_from(-1, call.size() == 3 ? call.arg(2) : "10",
                      Status::error("ERR count should be greater than or equal to -1"));
  if (!wanted) return wanted.error();
  const std::deque<SlowLogEntry>& log = call.engine().slow_commands().log();
  const size_t count = *wanted < 0 ? log.size() : std::min<size_t>(*wanted, log.size());
  Reply reply = call.reply();
  reply.array(count);
  for (size_t i = 0; i < count; ++i) {
    reply.array(6);
    reply.count(log[i].id);
    reply.integer(log[i].unix_seconds);
    reply.integer(log[i].micros);
    reply.bulk_array(log[i].words);
    reply.bulk(log[i].client_address);
    reply.bulk(log[i].client_name);
  }
  return {};
}

Status slowlog_len(Call& call) {
  call.reply().count(call.engine().slow_commands().log().size());
  return {};
}

Status slowlog_reset(Call& call) {
  call.engine().slow_commands().log().clear();
  call.reply().ok();
  return {};
}

constexpr uint32_t slowlog_flags = flag::admin | flag::any_time;

constexpr Command slowlog_subcommands[] = {
    {.name = "get",
     .arity = at_least(2),
     .flags = slowlog_flags,
     .run = slowlog_get,
     .usage = "[count]",
     .summary = "Returns the latest entries: 10 unless told, or all for -1.",
     .tips = "request_policy:all_nodes nondeterministic_output"},
    {.name = "len",
     .arity = exactly(2),
     .flags = slowlog_flags,
     .run = slowlog_len,
     .summary = "Counts the entries.",
     .tips = "request_policy:all_nodes response_policy:agg_sum nondeterministic_output"},
    {.name = "reset",
     .arity = exactly(2),
     .flags = slowlog_flags,
     .run = slowlog_reset,
     .summary = "Removes all entries.",
     .tips = tip::on_all_nodes},
    help_row,
};

constexpr Command slowlog_rows[] = {
    {.name = "slowlog",
     .arity = at_least(2),
     .summary = "Inspects the log of slow commands.",
     .subcommands = slowlog_subcommands},
};

}  // namespace

void add_slowlog_commands(CommandTable& table) { table.add("server", slowlog_rows); }

}  // namespace miniredis
