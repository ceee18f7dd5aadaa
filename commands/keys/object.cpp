#include <functional>

#include "commands/keys/key_commands.hpp"
#include "keyspace/core/policies.hpp"
#include "keyspace/engine.hpp"
#include "store/types/any_value.hpp"

namespace miniredis {
namespace {

using namespace flag;

constexpr Status idle_time_not_tracked = Status::error(
    "ERR An LFU maxmemory policy is selected, idle time not tracked. Please note that when "
    "switching between policies at runtime LRU and LFU data will take some time to adjust.");
constexpr Status frequency_not_tracked = Status::error(
    "ERR An LFU maxmemory policy is not selected, access frequency not tracked. Please note that "
    "when switching between policies at runtime LRU and LFU data will take some time to adjust.");

/// The name that Redis gives a string just after SET.
std::string_view string_encoding(std::string_view text) {
  constexpr size_t longest_embedded = 44;
  if (text.size() > longest_embedded) return "raw";
  return parse_integer(text) ? "int" : "embstr";
}

Policy::Order eviction_order(const Call& call, const Slot& slot) {
  return policy_of(policy_setting_of(call.settings(), slot.name_space())).order;
}

Status encoding(Call& call, const Slot& slot) {
  const Entry entry = slot.entry();
  call.reply().bulk(entry.type() == ValueType::string
                        ? string_encoding(entry.string())
                        : with_value(entry, std::mem_fn(&Value::encoding)));
  return {};
}

Status refcount(Call& call, const Slot& /*slot*/) {
  call.reply().integer(1);
  return {};
}

Status idletime(Call& call, const Slot& slot) {
  if (eviction_order(call, slot) == Policy::Order::lfu) return idle_time_not_tracked;
  const KeyHistory history = call.engine().host().history_of(slot.handle());
  call.reply().count(history.idle_seconds);
  return {};
}

Status freq(Call& call, const Slot& slot) {
  const Policy::Order order = eviction_order(call, slot);
  if (order != Policy::Order::lfu && order != Policy::Order::adaptive) return frequency_not_tracked;
  const KeyHistory history = call.engine().host().history_of(slot.handle());
  call.reply().count(history.frequency);
  return {};
}

/// Asking about a key is not a use of it, and a missing one gives null.
template <Status (*describe)(Call&, const Slot&)>
Status about_key(Call& call) {
  const Slot slot = call.peek(call.arg(2));
  if (slot.exists()) return describe(call, slot);
  call.reply().null();
  return {};
}

constexpr Command subcommands[] = {
    {.name = "encoding",
     .arity = exactly(3),
     .keys = key_at(2),
     .key_use = {use::inspect},
     .flags = reads,
     .run = about_key<encoding>,
     .usage = "key",
     .summary = "Names the form in which a value is kept.",
     .tips = tip::random},
    {.name = "freq",
     .arity = exactly(3),
     .keys = key_at(2),
     .key_use = {use::inspect},
     .flags = reads,
     .run = about_key<freq>,
     .usage = "key",
     .summary = "Returns a key's use counter, under an LFU or adaptive policy.",
     .tips = tip::random},
    {.name = "idletime",
     .arity = exactly(3),
     .keys = key_at(2),
     .key_use = {use::inspect},
     .flags = reads,
     .run = about_key<idletime>,
     .usage = "key",
     .summary = "Returns the seconds since a key was last used.",
     .tips = tip::random},
    {.name = "refcount",
     .arity = exactly(3),
     .keys = key_at(2),
     .key_use = {use::inspect},
     .flags = reads,
     .run = about_key<refcount>,
     .usage = "key",
     .summary = "Returns 1, since keys never share a value.",
     .tips = tip::random},
    help_row,
};

constexpr Command object_rows[] = {
    {.name = "object",
     .arity = at_least(2),
     .summary = "Tells how a key is kept and used.",
     .subcommands = subcommands},
};

}  // namespace

void add_object_command(CommandTable& table) { table.add("generic", object_rows); }

}  // namespace miniredis
