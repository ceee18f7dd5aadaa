// The CLIENT subcommands that hold clients up, let them go on, or silence their replies.

#include "commands/connection/connection_commands.hpp"
#include "commands/timeouts.hpp"
#include "keyspace/cluster/cluster.hpp"
#include "keyspace/engine.hpp"

namespace miniredis {
namespace {

using namespace flag;

Status pause(Call& call) {
  if (call.size() > 4) return call.subcommand_syntax_error();
  Arguments mode = call.args_from(3);
  const Pause::Scope scope = mode.take("WRITE") ? Pause::Scope::writes : Pause::Scope::everything;
  if (mode.more() && !mode.take("ALL"))
    return Status::error("ERR CLIENT PAUSE mode must be WRITE or ALL");
  const auto timeout = parse_timeout_millis(call, call.arg(2));
  if (!timeout) return timeout.error();
  call.engine().pause().start(scope, call.now() + *timeout);
  call.reply().ok();
  return {};
}

Status unpause(Call& call) {
  call.engine().pause().end();
  call.reply().ok();
  return {};
}

Status unblock(Call& call) {
  if (call.size() > 4) return call.subcommand_syntax_error();
  Arguments reason = call.args_from(3);
  const Status outcome = reason.take("ERROR")
                             ? Status::error("UNBLOCKED client unblocked via CLIENT UNBLOCK")
                             : Status();
  if (reason.more() && !reason.take("TIMEOUT"))
    return Status::error("ERR CLIENT UNBLOCK reason should be TIMEOUT or ERROR");
  const auto id = call.integer(2);
  if (!id) return id.error();
  Session* session = call.engine().clients().find(*id);
  const bool is_open = session != nullptr && !session->closing;
  const bool waits_here = is_open && session->waiting == Waiting::for_keys;
  const bool waits_elsewhere = is_open && session->is_blocked_elsewhere();
  if (waits_here) call.engine().blocking().interrupt(*session, outcome);
  if (waits_elsewhere) call.engine().cluster()->forwarder().unblock(*session, outcome);
  call.reply().flag(waits_here || waits_elsewhere);
  return {};
}

Status reply(Call& call) {
  Replies& replies = call.session().replies;
  Arguments mode = call.args_from(2);
  if (mode.take("ON")) {
    replies = Replies::on;
  } else if (mode.take("OFF")) {
    replies = Replies::off;
  } else if (mode.take("SKIP")) {
    if (replies != Replies::off) replies = Replies::skip_next;
  } else {
    return errors::syntax;
  }
  // Unless replies are on, the executor discards this one.
  call.reply().ok();
  return {};
}

constexpr uint32_t administering = admin | no_script | any_time;

constexpr Command client_flow_subcommands[] = {
    {.name = "pause",
     .arity = at_least(3),
     .flags = administering,
     .run = pause,
     .usage = "timeout [WRITE|ALL]",
     .summary = "Holds back all commands, or those that write, for some milliseconds."},
    {.name = "unpause",
     .arity = exactly(2),
     .flags = administering,
     .run = unpause,
     .summary = "Ends a pause."},
    {.name = "unblock",
     .arity = at_least(3),
     .flags = administering,
     .run = unblock,
     .usage = "client-id [TIMEOUT|ERROR]",
     .summary = "Ends another connection's blocking command."},
    {.name = "reply",
     .arity = exactly(3),
     .flags = no_script | any_time,
     .run = reply,
     .usage = "ON|OFF|SKIP",
     .summary = "Turns this connection's replies on or off, or skips the next."},
};

constexpr Command client_flow_rows[] = {{.name = "client", .subcommands = client_flow_subcommands}};

}  // namespace

void add_client_flow_commands(CommandTable& table) { table.add("connection", client_flow_rows); }

}  // namespace miniredis
