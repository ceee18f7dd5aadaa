#include "commands/keys/key_commands.hpp"
#include "keyspace/core/table.hpp"

namespace miniredis {
namespace {

using namespace flag;

/// Replies with the number of the command's keys for which `test` holds.
template <class Test>
Status count_keys(Call& call, Test test) {
  const Words keys = call.words().subspan(1);
  call.prefetch(keys);
  size_t count = 0;
  for (const std::string_view key : keys) count += test(key) ? 1 : 0;
  call.reply().count(count);
  return {};
}

Status del(Call& call) {
  return count_keys(call, [&](std::string_view key) { return call.look(key).erase(); });
}

Status exists(Call& call) {
  return count_keys(call, [&](std::string_view key) { return call.peek(key).exists(); });
}

Status touch(Call& call) {
  return count_keys(call, [&](std::string_view key) { return call.read(key).exists(); });
}

Status type(Call& call) {
  const Slot slot = call.peek(call.arg(1));
  call.reply().simple(slot.exists() ? name_of(slot.type()) : "none");
  return {};
}

constexpr Command existence_rows[] = {
    {.name = "del",
     .arity = at_least(2),
     .keys = keys_between(1, -1),
     .key_use = {use::remove},
     .flags = writes | whole_values,
     .routing = {Reach::each_key, Join::sum},
     .run = del,
     .usage = "key [key ...]",
     .summary = "Removes keys. Large values are freed in the background.",
     .tips = tip::sum_by_shard},
    {.name = "unlink",
     .arity = at_least(2),
     .keys = keys_between(1, -1),
     .key_use = {use::remove},
     .flags = writes | fast | whole_values,
     .routing = {Reach::each_key, Join::sum},
     .run = del,
     .usage = "key [key ...]",
     .summary = "Removes keys, as DEL does.",
     .tips = tip::sum_by_shard},
    {.name = "exists",
     .arity = at_least(2),
     .keys = keys_between(1, -1),
     .key_use = {use::inspect},
     .flags = reads | fast,
     .routing = {Reach::each_key, Join::sum},
     .run = exists,
     .usage = "key [key ...]",
     .summary = "Counts the given keys that exist.",
     .tips = tip::sum_by_shard},
    {.name = "touch",
     .arity = at_least(2),
     .keys = keys_between(1, -1),
     .key_use = {use::inspect},
     .flags = reads | fast,
     .routing = {Reach::each_key, Join::sum},
     .run = touch,
     .usage = "key [key ...]",
     .summary = "Marks keys as used, and counts those that exist.",
     .tips = tip::sum_by_shard},
    {.name = "type",
     .arity = exactly(2),
     .keys = key_at(1),
     .key_use = {use::inspect},
     .flags = reads | fast,
     .run = type,
     .usage = "key",
     .summary = "Names the type of a key's value."},
};

}  // namespace

void add_existence_commands(CommandTable& table) { table.add("generic", existence_rows); }

}  // namespace miniredis
