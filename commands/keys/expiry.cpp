#include "commands/expiry_time.hpp"
#include "commands/keys/key_commands.hpp"
#include "keyspace/core/table.hpp"

namespace miniredis {
namespace {

using namespace flag;

/// NX, XX, GT and LT.
struct Conditions {
  bool if_none = false;
  bool if_any = false;
  bool if_later = false;
  bool if_sooner = false;

  /// A key without a deadline counts as having the latest one.
  bool allow(Millis current, Millis wanted) const {
    if (current == no_deadline) return !if_any && !if_later;
    return !if_none && (!if_later || wanted > current) && (!if_sooner || wanted < current);
  }
};

Result<Conditions> parse_conditions(Call& call) {
  Conditions given;
  for (Arguments args = call.args_from(3); args.more();) {
    if (args.take("NX")) {
      given.if_none = true;
    } else if (args.take("XX")) {
      given.if_any = true;
    } else if (args.take("GT")) {
      given.if_later = true;
    } else if (args.take("LT")) {
      given.if_sooner = true;
    } else {
      std::string text = "ERR Unsupported option ";
      text += args.peek().substr(0, args.peek().find('\0'));
      text.resize(text.find_last_not_of("\r\n") + 1);
      return call.fail(std::move(text));
    }
  }
  if (given.if_none && (given.if_any || given.if_later || given.if_sooner)) {
    return Status::error("ERR NX and XX, GT or LT options at the same time are not compatible");
  }
  if (given.if_later && given.if_sooner) {
    return Status::error("ERR GT and LT options at the same time are not compatible");
  }
  return given;
}

template <TimeForm form>
Status expire(Call& call) {
  const auto conditions = parse_conditions(call);
  if (!conditions) return conditions.error();
  const auto deadline = parse_deadline(call, call.arg(2), form, PastTimes::allowed);
  if (!deadline) return deadline.error();
  Slot slot = call.write(call.arg(1));
  const bool applies = slot.exists() && conditions->allow(slot.deadline(), *deadline);
  if (applies && *deadline <= call.now()) {
    slot.erase();
  } else if (applies) {
    slot.set_deadline(*deadline, Change::generic("expire"));
  }
  call.reply().flag(applies);
  return {};
}

template <TimeForm form>
Status show_deadline(Call& call) {
  const Slot slot = call.peek(call.arg(1));
  if (slot.deadline() == no_deadline) {
    call.reply().integer(slot.exists() ? -1 : -2);
    return {};
  }
  const int64_t millis =
      form.is_absolute ? call.to_unix(slot.deadline()) : slot.deadline() - call.now();
  const bool rounds_up = millis % form.millis_per_unit * 2 >= form.millis_per_unit;
  call.reply().integer(millis / form.millis_per_unit + (rounds_up ? 1 : 0));
  return {};
}

Status persist(Call& call) {
  Slot slot = call.write(call.arg(1));
  const bool had_deadline = slot.deadline() != no_deadline;
  if (had_deadline) slot.set_deadline(no_deadline, Change::generic("persist"));
  call.reply().flag(had_deadline);
  return {};
}

constexpr Command expiry_rows[] = {
    {.name = "expire",
     .arity = at_least(3),
     .keys = key_at(1),
     .key_use = {use::update},
     .flags = writes | fast | whole_values,
     .run = expire<in_seconds>,
     .usage = "key seconds [NX|XX|GT|LT]",
     .summary = "Makes a key expire after some seconds."},
    {.name = "pexpire",
     .arity = at_least(3),
     .keys = key_at(1),
     .key_use = {use::update},
     .flags = writes | fast | whole_values,
     .run = expire<in_millis>,
     .usage = "key milliseconds [NX|XX|GT|LT]",
     .summary = "Makes a key expire after some milliseconds."},
    {.name = "expireat",
     .arity = at_least(3),
     .keys = key_at(1),
     .key_use = {use::update},
     .flags = writes | fast | whole_values,
     .run = expire<at_unix_seconds>,
     .usage = "key unix-time-seconds [NX|XX|GT|LT]",
     .summary = "Makes a key expire at a Unix time in seconds."},
    {.name = "pexpireat",
     .arity = at_least(3),
     .keys = key_at(1),
     .key_use = {use::update},
     .flags = writes | fast | whole_values,
     .run = expire<at_unix_millis>,
     .usage = "key unix-time-milliseconds [NX|XX|GT|LT]",
     .summary = "Makes a key expire at a Unix time in milliseconds."},
    {.name = "ttl",
     .arity = exactly(2),
     .keys = key_at(1),
     .flags = reads | fast,
     .run = show_deadline<in_seconds>,
     .usage = "key",
     .summary = "Returns the seconds that a key has left.",
     .tips = tip::random},
    {.name = "pttl",
     .arity = exactly(2),
     .keys = key_at(1),
     .flags = reads | fast,
     .run = show_deadline<in_millis>,
     .usage = "key",
     .summary = "Returns the milliseconds that a key has left.",
     .tips = tip::random},
    {.name = "expiretime",
     .arity = exactly(2),
     .keys = key_at(1),
     .flags = reads | fast,
     .run = show_deadline<at_unix_seconds>,
     .usage = "key",
     .summary = "Returns a key's deadline as a Unix time in seconds."},
    {.name = "pexpiretime",
     .arity = exactly(2),
     .keys = key_at(1),
     .flags = reads | fast,
     .run = show_deadline<at_unix_millis>,
     .usage = "key",
     .summary = "Returns a key's deadline as a Unix time in milliseconds."},
    {.name = "persist",
     .arity = exactly(2),
     .keys = key_at(1),
     .key_use = {use::update},
     .flags = writes | fast | whole_values,
     .run = persist,
     .usage = "key",
     .summary = "Removes a key's deadline."},
};

}  // namespace

void add_expiry_commands(CommandTable& table) { table.add("generic", expiry_rows); }

}  // namespace miniredis
