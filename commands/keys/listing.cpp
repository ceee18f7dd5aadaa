#include "commands/keys/key_commands.hpp"
#include "commands/scanning.hpp"
#include "keyspace/core/table.hpp"
#include "protocol/glob.hpp"
#include "store/store.hpp"

namespace miniredis {
namespace {

using namespace flag;

Status keys(Call& call) {
  const std::string_view pattern = call.arg(1);
  const bool matches_all = pattern == "*";
  Reply reply = call.reply();
  const Reply::Mark start = reply.mark();
  size_t count = 0;
  call.store().for_each(call.db(), [&](Entry entry) {
    if (!matches_all && !glob_matches(pattern, entry.key())) return;
    reply.bulk(entry.key());
    ++count;
  });
  reply.array_at(start, count);
  return {};
}

Status scan(Call& call) {
  const auto cursor = parse_scan_cursor(call.arg(1));
  if (!cursor) return cursor.error();
  const auto request = parse_scan_options(*cursor, call.args_from(2), ScanOf::keys);
  if (!request) return request.error();
  const std::optional<std::string_view>& type = request->type;
  ScanPage(call.reply(), *request).fill([&](uint64_t at, ScanPage& page) {
    return call.store().scan(call.db(), at, [&](Entry entry) {
      const bool is_wanted = !type || equals_ignoring_case(*type, name_of(entry.type()));
      is_wanted ? page.add(entry.key()) : page.skip();
    });
  });
  return {};
}

Status randomkey(Call& call) {
  const std::optional<Entry> entry = call.store().random_entry(call.db());
  entry ? call.reply().bulk(entry->key()) : call.reply().null();
  return {};
}

constexpr Command listing_rows[] = {
    {.name = "keys",
     .arity = exactly(2),
     .flags = reads,
     .routing = {Reach::owners, Join::concatenation},
     .run = keys,
     .usage = "pattern",
     .summary = "Lists every key that matches a pattern.",
     .tips = "request_policy:all_shards nondeterministic_output_order",
     .categories = "keyspace dangerous"},
    {.name = "scan",
     .arity = at_least(2),
     .flags = reads,
     .routing = {Reach::owners_in_turn},
     .run = scan,
     .usage = "cursor [MATCH pattern] [COUNT count] [TYPE type]",
     .summary = "Lists the keys a few at a time.",
     .tips = "nondeterministic_output request_policy:special"},
    {.name = "randomkey",
     .arity = exactly(1),
     .flags = reads,
     .routing = {Reach::reachable_nodes, Join::first_not_null},
     .run = randomkey,
     .summary = "Picks a key at random.",
     .tips = "request_policy:all_shards nondeterministic_output"},
};

}  // namespace

void add_listing_commands(CommandTable& table) { table.add("generic", listing_rows); }

}  // namespace miniredis
