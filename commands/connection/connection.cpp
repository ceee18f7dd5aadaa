#include "commands/connection/connection_commands.hpp"
#include "commands/families.hpp"
#include "keyspace/engine.hpp"

namespace miniredis {
namespace {

using namespace flag;

Status ping(Call& call) {
  if (call.size() > 2) return call.wrong_arity();
  Reply reply = call.reply();
  if (call.session().is_only_subscriber()) {
    reply.array(2);
    reply.bulk("pong");
    reply.bulk(call.size() == 2 ? call.arg(1) : "");
  } else if (call.size() == 2) {
    reply.bulk(call.arg(1));
  } else {
    reply.raw("+PONG\r\n");
  }
  return {};
}

Status echo(Call& call) {
  call.reply().bulk(call.arg(1));
  return {};
}

Status quit(Call& call) {
  call.reply().ok();
  call.engine().clients().close(call.session(), ClientLink::Closing::after_output);
  return {};
}

Status reset(Call& call) {
  Session& session = call.session();
  call.engine().reset(session);
  session.db = 0;
  session.protocol = Protocol::resp2;
  session.is_authenticated = call.settings().requirepass.empty();
  session.is_never_evicted = false;
  rename_to(session.name, "");
  call.reply().simple("RESET");
  return {};
}

constexpr uint32_t always_allowed =
    no_script | any_time | fast | before_auth | while_busy | never_queued | while_subscribed;

constexpr Command connection_rows[] = {
    {.name = "ping",
     .arity = at_least(1),
     .flags = fast | while_subscribed | checks_health,
     .run = ping,
     .usage = "[message]",
     .summary = "Answers PONG, or the message.",
     .tips = tip::on_all_shards},
    {.name = "echo",
     .arity = exactly(2),
     .flags = any_time | fast,
     .run = echo,
     .usage = "message",
     .summary = "Answers with the message."},
    {.name = "quit",
     .arity = at_least(1),
     .flags = always_allowed,
     .run = quit,
     .summary = "Closes the connection once its replies are written."},
    {.name = "reset",
     .arity = exactly(1),
     .flags = always_allowed | ends_watch,
     .run = reset,
     .summary = "Returns the connection to the state of a new one."},
};

}  // namespace

void add_connection_commands(CommandTable& table) {
  table.add("connection", connection_rows);
  add_handshake_commands(table);
  add_client_commands(table);
  add_client_list_commands(table);
  add_client_flow_commands(table);
  add_client_tracking_commands(table);
}

}  // namespace miniredis
