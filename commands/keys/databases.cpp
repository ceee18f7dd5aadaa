#include <climits>

#include "commands/keys/key_commands.hpp"
#include "keyspace/engine.hpp"
#include "keyspace/persistence/persistence.hpp"

namespace miniredis {
namespace {

using namespace flag;

bool is_database(const Call& call, int64_t number) {
  return number >= 0 && number < call.store().database_count();
}

std::optional<int> parse_int(std::string_view text) {
  const auto number = parse_integer(text);
  if (!number || *number < INT_MIN || *number > INT_MAX) return std::nullopt;
  return static_cast<int>(*number);
}

Status select(Call& call) {
  const auto db = parse_database(call, call.arg(1));
  if (!db) return db.error();
  call.session().db = *db;
  call.reply().ok();
  return {};
}

Status swapdb(Call& call) {
  const auto first = parse_int(call.arg(1));
  if (!first) return Status::error("ERR invalid first DB index");
  const auto second = parse_int(call.arg(2));
  if (!second) return Status::error("ERR invalid second DB index");
  if (!is_database(call, *first) || !is_database(call, *second)) return errors::db_out_of_range;
  call.store().swap(*first, *second);
  call.reply().ok();
  return {};
}

std::optional<NetGrowth> growth_of_swapdb(const Call& call) {
  const int first = parse_int(call.arg(1)).value_or(-1);
  const int second = parse_int(call.arg(2)).value_or(-1);
  const Namespaces& namespaces = call.store().namespaces();
  NetGrowth growth;
  if (!is_database(call, first) || !is_database(call, second) ||
      (!namespaces.has_rule_for(first) && !namespaces.has_rule_for(second)))
    return growth;
  const Entries& entries = call.store().entries();
  const auto add_move = [&](int from, int to) {
    call.store().table(from).index.for_each([&](Handle handle) {
      const NamespaceId name_space = namespaces.namespace_of(to, entries[handle].key());
      if (name_space == entries.namespace_of(handle)) return;
      growth.add(name_space, entries.bytes(handle));
      growth.add(entries.namespace_of(handle), 0, entries.bytes(handle));
    });
  };
  add_move(first, second);
  add_move(second, first);
  return growth;
}

Status dbsize(Call& call) {
  call.reply().count(call.store().size(call.db()));
  return {};
}

/// The keys are gone at once either way. Without ASYNC the caller, and nobody else, then waits
/// until their memory is free. If the snapshot is to be replaced, the caller always waits for that.
Status flush(Call& call, bool is_all) {
  Arguments args = call.args_from(1);
  const bool is_async = args.take("ASYNC");
  if (!is_async) args.take("SYNC");
  if (args.more()) return errors::syntax;
  for (int db = 0; db < call.store().database_count(); ++db) {
    if (is_all || db == call.db()) call.store().flush(db);
  }
  const bool replaces_snapshot = is_all && call.engine().persistence().flushed_all();
  call.reply().ok();
  if (replaces_snapshot || (!is_async && call.origin() == Origin::client)) {
    Session& session = call.session();
    call.engine().flushes().wait(session.caller != nullptr ? *session.caller : session);
  } else if (!is_async) {
    call.store().graveyard().free_some();
  }
  return {};
}

Status flushdb(Call& call) { return flush(call, false); }
Status flushall(Call& call) { return flush(call, true); }

/// What is no number is left for the command itself to refuse.
Status check_select_stays(Words words) {
  if (parse_integer(words[1]).value_or(0) == 0) return {};
  return Status::error("ERR SELECT is not allowed in cluster mode");
}

Status refuse_swapdb(Words /*words*/) {
  return Status::error("ERR SWAPDB is not allowed in cluster mode");
}

constexpr Command connection_rows[] = {
    {.name = "select",
     .arity = exactly(2),
     .flags = any_time | fast | selects_database,
     .routing = {.check_first_database = check_select_stays},
     .run = select,
     .usage = "index",
     .summary = "Chooses the connection's database."},
};

constexpr Command server_rows[] = {
    {.name = "swapdb",
     .arity = exactly(3),
     .flags = writes | fast,
     .routing = {.reach = Reach::owners_once, .check_first_database = refuse_swapdb},
     .room = moving(growth_of_swapdb),
     .run = swapdb,
     .usage = "index1 index2",
     .summary = "Exchanges the contents of two databases.",
     .categories = "keyspace dangerous"},
    {.name = "dbsize",
     .arity = exactly(1),
     .flags = reads | fast,
     .routing = {Reach::owners, Join::sum},
     .run = dbsize,
     .summary = "Counts the keys in the database.",
     .tips = "request_policy:all_shards response_policy:agg_sum",
     .categories = "keyspace"},
    {.name = "flushdb",
     .arity = at_least(1),
     .flags = writes,
     .routing = {Reach::owners},
     .run = flushdb,
     .usage = "[ASYNC|SYNC]",
     .summary = "Removes every key of the database.",
     .tips = tip::on_all_shards,
     .categories = "keyspace dangerous"},
    {.name = "flushall",
     .arity = at_least(1),
     .flags = writes,
     .routing = {Reach::owners},
     .run = flushall,
     .usage = "[ASYNC|SYNC]",
     .summary = "Removes every key of every database.",
     .tips = tip::on_all_shards,
     .categories = "keyspace dangerous"},
};

}  // namespace

Result<int> parse_database(Call& call, std::string_view text) {
  const auto number = call.integer_between(text, INT_MIN, INT_MAX);
  if (!number) return number.error();
  if (!is_database(call, *number)) return errors::db_out_of_range;
  return static_cast<int>(*number);
}

void add_database_commands(CommandTable& table) {
  table.add("connection", connection_rows);
  table.add("server", server_rows);
}

}  // namespace miniredis
