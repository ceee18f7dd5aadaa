#include "commands/engine/engine.hpp"
#include "commands/server/parts.hpp"

namespace miniredis {
namespace {

Status get(Call& call) {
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

Status len(Call& call) {
  call.reply().count(call.engine().slow_commands().log().size());
  return {};
}

Status reset(Call& call) {
  call.engine().slow_commands().log().clear();
  call.reply().ok();
  return {};
}

constexpr uint32_t administering = flag::admin | flag::any_time;

constexpr Command subcommands[] = {
    {.name = "get",
     .arity = at_least(2),
     .flags = administering,
     .run = get,
     .usage = "[count]",
     .summary = "Returns the latest entries: 10 unless told, or all for -1."},
    {.name = "len",
     .arity = exactly(2),
     .flags = administering,
     .run = len,
     .summary = "Counts the entries."},
    {.name = "reset",
     .arity = exactly(2),
     .flags = administering,
     .run = reset,
     .summary = "Removes all entries."},
    help_row,
};

constexpr Command rows[] = {
    {.name = "slowlog",
     .arity = at_least(2),
     .summary = "Inspects the log of slow commands.",
     .subcommands = subcommands},
};

}  // namespace

void add_slowlog_commands(CommandTable& table) { table.add("server", rows); }

}  // namespace miniredis
