#include <fmt/core.h>

#include "commands/families.hpp"
#include "commands/server/server_commands.hpp"
#include "keyspace/core/redis_version.hpp"
#include "keyspace/engine.hpp"

namespace miniredis {
namespace {

using namespace flag;

Status time(Call& call) {
  constexpr int64_t micros_per_second = 1'000'000;
  const int64_t micros = call.engine().clock().wall() / 1000;
  Reply reply = call.reply();
  reply.array(2);
  reply.bulk(NumberText(micros / micros_per_second).view());
  reply.bulk(NumberText(micros % micros_per_second).view());
  return {};
}

Status monitor(Call& call) {
  if (!call.may_block()) return Status::error("ERR MONITOR isn't allowed for DENY BLOCKING client");
  call.engine().monitors().add(call.session());
  call.reply().ok();
  return {};
}

Status lolwut(Call& call) {
  call.reply().verbatim(fmt::format("miniredis {}, compatible with Redis ver. {}\n",
                                    miniredis_version(), compatible_redis_version));
  return {};
}

constexpr Command server_rows[] = {
    {.name = "time",
     .arity = exactly(1),
     .flags = any_time | fast,
     .run = time,
     .summary = "Returns the Unix time, in seconds and microseconds.",
     .tips = tip::random},
    {.name = "monitor",
     .arity = exactly(1),
     .flags = admin | no_script | any_time | about_connection,
     .run = monitor,
     .summary = "Streams a line for each command that the server runs."},
    {.name = "lolwut",
     .arity = at_least(1),
     .flags = reads | fast,
     .run = lolwut,
     .usage = "[VERSION version]",
     .summary = "Returns a line with the server's version."},
};

}  // namespace

void add_server_commands(CommandTable& table) {
  table.add("server", server_rows);
  add_config_commands(table);
  add_info_command(table);
  add_command_commands(table);
  add_memory_commands(table);
  add_slowlog_commands(table);
  add_latency_commands(table);
  add_left_out_commands(table);
}

}  // namespace miniredis
