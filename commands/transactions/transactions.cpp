#include "commands/families.hpp"
#include "commands/transactions/room.hpp"
#include "keyspace/core/call.hpp"
#include "keyspace/engine.hpp"

namespace miniredis {
namespace {

using namespace flag;

Status multi(Call& call) {
  if (call.session().transaction) return Status::error("ERR MULTI calls can not be nested");
  call.session().transaction = std::make_unique<Transaction>();
  call.reply().ok();
  return {};
}

Status discard(Call& call) {
  if (!call.session().transaction) return Status::error("ERR DISCARD without MULTI");
  call.engine().drop_transaction(call.session());
  call.reply().ok();
  return {};
}

Status exec(Call& call) {
  Session& session = call.session();
  if (!session.transaction) return Status::error("ERR EXEC without MULTI");
  if (session.transaction->has_errors) {
    call.engine().drop_transaction(session);
    return Status::error("EXECABORT Transaction discarded because of previous errors.");
  }
  if (const Status room = reserve_for_transaction(call, *session.transaction); !room) return room;

  if (call.engine().watches().has_changed(session)) {
    call.engine().drop_transaction(session);
    call.reply().null_array();
    return {};
  }
  call.engine().watches().unwatch_all(session);
  const auto transaction = std::move(session.transaction);
  call.reply().array(transaction->commands.size());
  for (const StoredCommand& queued : transaction->commands) {
    // A command's error is its element of the reply, and the rest still run.
    static_cast<void>(call.engine().executor().run(session, *queued.command, queued.views(),
                                                   Origin::transaction));
  }
  return {};
}

Status watch(Call& call) {
  if (call.session().transaction) return Status::error("ERR WATCH inside MULTI is not allowed");
  for (const std::string_view key : call.words().subspan(1)) {
    call.engine().watches().watch(call.session(), key);
    if (!call.engine().clients().keeps(call.session())) break;
  }
  call.reply().ok();
  return {};
}

Status unwatch(Call& call) {
  call.engine().watches().unwatch_all(call.session());
  call.reply().ok();
  return {};
}

constexpr uint32_t bookkeeping = no_script | any_time | fast | while_busy;

constexpr Command transactions_rows[] = {
    {.name = "multi",
     .arity = exactly(1),
     .flags = bookkeeping | never_queued,
     .run = multi,
     .summary = "Starts queueing commands for EXEC."},
    {.name = "exec",
     .arity = exactly(1),
     .flags = no_script | any_time | skip_slowlog | never_queued | runs_transaction,
     .run = exec,
     .summary = "Runs the queued commands as one step."},
    {.name = "discard",
     .arity = exactly(1),
     .flags = bookkeeping | never_queued | ends_transaction,
     .run = discard,
     .summary = "Drops the queued commands."},
    {.name = "watch",
     .arity = at_least(2),
     .keys = keys_between(1, -1),
     .key_use = {use::inspect},
     .flags = bookkeeping | never_queued | watches_keys,
     .run = watch,
     .usage = "key [key ...]",
     .summary = "Makes the next EXEC abort if one of the keys changes first."},
    {.name = "unwatch",
     .arity = exactly(1),
     .flags = bookkeeping | ends_watch,
     .run = unwatch,
     .summary = "Forgets all watched keys."},
};

}  // namespace

void add_transaction_commands(CommandTable& table) { table.add("transactions", transactions_rows); }

}  // namespace miniredis
