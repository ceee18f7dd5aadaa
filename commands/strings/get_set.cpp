#include <unordered_set>

#include "base/attempt.hpp"
#include "commands/expiry_time.hpp"
#include "commands/net_growth.hpp"
#include "commands/strings/string_commands.hpp"
#include "keyspace/core/table.hpp"
#include "store/entries.hpp"

namespace miniredis {
namespace {

using namespace flag;

constexpr Change was_set = Change::to_string("set");

enum class OnlyIf : uint8_t { always, missing, present };

struct Expiry {
  std::string_view time;
  std::optional<TimeForm> form;

  /// `no_deadline` if none was given.
  Result<Millis> deadline(Call& call) const {
    return form ? parse_deadline(call, time, *form, PastTimes::refused) : no_deadline;
  }
};

struct SetOptions {
  OnlyIf only_if = OnlyIf::always;
  bool replies_old_value = false;
  bool keeps_deadline = false;
  Expiry expiry;
};

bool take_expiry(Arguments& args, OneOf& rivals, Expiry& expiry) {
  constexpr std::pair<std::string_view, TimeForm> keywords[] = {
      {"EX", in_seconds}, {"PX", in_millis}, {"EXAT", at_unix_seconds}, {"PXAT", at_unix_millis}};
  for (const auto& [keyword, form] : keywords) {
    if (!args.take(keyword, rivals, 1)) continue;
    expiry = {args.next(), form};
    return true;
  }
  return false;
}

/// Whether the value was stored. Replies only with the old value, if that was asked for.
Result<bool> store_string(Call& call, std::string_view value, const SetOptions& options) {
  auto deadline = options.expiry.deadline(call);
  if (!deadline) return deadline.error();
  Slot slot = options.replies_old_value ? call.read(call.arg(1)) : call.write(call.arg(1));
  if (options.replies_old_value) {
    if (!slot.fits<String>()) return errors::wrong_type;
    call.reply_string(slot);
  }
  if (options.only_if == (slot.exists() ? OnlyIf::missing : OnlyIf::present)) return false;
  if (options.keeps_deadline) *deadline = slot.deadline();
  if (const Status room = call.reserve_string(slot, value.size(), *deadline); !room) return room;
  call.store_argument(slot, value, *deadline, was_set);
  if (options.expiry.form) slot.announce(Change::generic("expire"));
  return true;
}

Status set_and_reply(Call& call, std::string_view value, const SetOptions& options) {
  const auto stored = store_string(call, value, options);
  if (!stored) return stored.error();
  if (!options.replies_old_value) *stored ? call.reply().ok() : call.reply().null();
  return {};
}

Result<SetOptions> parse_set_options(const Call& call) {
  SetOptions options;
  OneOf condition;
  OneOf lifetime;
  for (Arguments args = call.args_from(3); args.more();) {
    if (take_expiry(args, lifetime, options.expiry)) continue;
    if (args.take("NX", condition)) {
      options.only_if = OnlyIf::missing;
    } else if (args.take("XX", condition)) {
      options.only_if = OnlyIf::present;
    } else if (args.take("GET")) {
      options.replies_old_value = true;
    } else if (args.take("KEEPTTL", lifetime)) {
      options.keeps_deadline = true;
    } else {
      return errors::syntax;
    }
  }
  return options;
}

Status set(Call& call) {
  const auto options = parse_set_options(call);
  return options ? set_and_reply(call, call.arg(2), *options) : options.error();
}

Status setex(Call& call) {
  return set_and_reply(call, call.arg(3), {.expiry = {call.arg(2), in_seconds}});
}
Status psetex(Call& call) {
  return set_and_reply(call, call.arg(3), {.expiry = {call.arg(2), in_millis}});
}
Status getset(Call& call) { return set_and_reply(call, call.arg(2), {.replies_old_value = true}); }

Status setnx(Call& call) {
  const auto stored = store_string(call, call.arg(2), {.only_if = OnlyIf::missing});
  if (!stored) return stored.error();
  call.reply().flag(*stored);
  return {};
}

Status get(Call& call) {
  const Slot slot = call.read(call.arg(1));
  if (!slot.fits<String>()) return errors::wrong_type;
  call.reply_string(slot);
  return {};
}

Status getdel(Call& call) {
  Slot slot = call.read(call.arg(1));
  if (!slot.fits<String>()) return errors::wrong_type;
  call.reply_string(slot);
  slot.erase();
  return {};
}

Status getex(Call& call) {
  Expiry expiry;
  OneOf lifetime;
  for (Arguments args = call.args_from(2); args.more();) {
    if (!take_expiry(args, lifetime, expiry) && !args.take("PERSIST", lifetime))
      return errors::syntax;
  }
  Slot slot = call.read(call.arg(1));
  if (!slot.fits<String>()) return errors::wrong_type;
  call.reply_string(slot);
  if (!slot.exists()) return {};
  const auto deadline = expiry.deadline(call);
  if (!deadline) return deadline.error();
  if (expiry.form && *deadline <= call.now()) {
    slot.erase();
  } else if (expiry.form) {
    slot.set_deadline(*deadline, Change::generic("expire"));
  } else if (lifetime.chosen == "PERSIST" && slot.deadline() != no_deadline) {
    slot.set_deadline(no_deadline, Change::generic("persist"));
  }
  return {};
}

Status mget(Call& call) {
  const Words keys = call.words().subspan(1);
  call.prefetch(keys);
  call.reply().array(keys.size());
  for (const std::string_view key : keys) {
    const Slot slot = call.read(key);
    slot.fits<String>() ? call.reply_string(slot) : call.reply().null();
  }
  return {};
}

/// Whether the pairs were stored: all of them or none.
Result<bool> store_pairs(Call& call, OnlyIf only_if) {
  if (call.size() % 2 == 0) return call.wrong_arity();
  call.prefetch(call.words().subspan(1), 2);
  Status room;
  for (size_t i = 1; i < call.size() && (only_if == OnlyIf::missing || call.is_memory_limited());
       i += 2) {
    const Slot slot = call.look(call.arg(i));
    if (only_if == OnlyIf::missing && slot.exists()) return false;
    // Goes on after a failure, so that the memory actor is asked for the whole.
    const Status more_room = call.reserve_string(slot, call.arg(i + 1).size(), no_deadline);
    if (!more_room) room = more_room;
  }
  if (!room) return room;
  Attempt::commit_to_copies_of_input(1);
  for (size_t i = 1; i < call.size(); i += 2) {
    call.write(call.arg(i)).set_string(call.arg(i + 1), no_deadline, was_set);
  }
  return true;
}

Status mset(Call& call) {
  call.reply().ok();
  return store_pairs(call, OnlyIf::always).error();
}

Status msetnx(Call& call) {
  const auto stored = store_pairs(call, OnlyIf::missing);
  if (!stored) return stored.error();
  call.reply().flag(*stored);
  return {};
}

std::string_view use_of_set(Words words) {
  for (const std::string_view option : words.subspan(3)) {
    if (equals_ignoring_case(option, "GET")) return use::read_and_update;
  }
  return use::overwrite;
}

std::optional<NetGrowth> growth_of_set(const Call& call) {
  const auto options = parse_set_options(call);
  if (!options) return std::nullopt;
  const Slot slot = call.look(call.arg(1));
  if (options->only_if == (slot.exists() ? OnlyIf::missing : OnlyIf::present)) return NetGrowth();
  const bool has_deadline =
      options->expiry.form || (options->keeps_deadline && slot.deadline() != no_deadline);
  return net_growth_as_string(slot, call.arg(2).size(), has_deadline);
}

std::optional<NetGrowth> growth_of_setex(const Call& call) {
  return net_growth_as_string(call.look(call.arg(1)), call.arg(3).size(), true);
}

std::optional<NetGrowth> growth_of_setnx(const Call& call) {
  return call.look(call.arg(1)).exists() ? std::optional(NetGrowth()) : std::nullopt;
}

std::optional<NetGrowth> growth_of_mset(const Call& call) {
  constexpr size_t index_bytes_per_key = 24;
  if (call.size() % 2 == 0) return std::nullopt;
  NetGrowth growth;
  std::unordered_set<std::string_view> replaced;
  for (size_t i = 1; i < call.size(); i += 2) {
    const Slot slot = call.look(call.arg(i));
    const size_t wanted =
        Entries::bytes_for_string(slot.key().size(), call.arg(i + 1).size(), false);
    const bool frees = slot.exists() && replaced.insert(slot.key()).second;
    growth.add(slot.name_space(), wanted + (slot.exists() ? 0 : index_bytes_per_key),
               frees ? slot.bytes() : 0);
  }
  return growth.adds_nothing() ? std::optional(growth) : std::nullopt;
}

constexpr uint32_t stores = writes | grows | sizes_itself;

constexpr Command get_set_rows[] = {
    {.name = "get",
     .arity = exactly(2),
     .keys = key_at(1),
     .flags = reads | fast,
     .run = get,
     .usage = "key",
     .summary = "Returns a key's string."},
    {.name = "getdel",
     .arity = exactly(2),
     .keys = key_at(1),
     .key_use = {use::take},
     .flags = writes | fast,
     .run = getdel,
     .usage = "key",
     .summary = "Returns a key's string and removes the key."},
    {.name = "getex",
     .arity = at_least(2),
     .keys = key_at(1),
     .flags = writes | fast,
     .run = getex,
     .usage = "key [EX seconds|PX milliseconds|EXAT unix-seconds|PXAT unix-milliseconds|PERSIST]",
     .summary = "Returns a key's string and changes its deadline."},
    {.name = "getset",
     .arity = exactly(3),
     .keys = key_at(1),
     .flags = stores | fast | sets_string,
     .room = replacing(growth_of_set),
     .run = getset,
     .usage = "key value",
     .summary = "Stores a string and returns the old one."},
    {.name = "mget",
     .arity = at_least(2),
     .keys = keys_between(1, -1),
     .flags = reads | fast,
     .routing = {Reach::each_key, Join::in_order_of_keys},
     .run = mget,
     .usage = "key [key ...]",
     .summary = "Returns the strings of several keys.",
     .tips = "request_policy:multi_shard"},
    {.name = "set",
     .arity = at_least(3),
     .keys = key_at(1),
     .key_use = {.by_options = use_of_set},
     .flags = stores | whole_values | sets_string,
     .room = replacing(growth_of_set),
     .run = set,
     .usage = "key value [NX|XX] [GET] [EX seconds|PX milliseconds|EXAT unix-seconds|PXAT "
              "unix-milliseconds|KEEPTTL]",
     .summary = "Stores a string, replacing whatever the key held."},
    {.name = "setex",
     .arity = exactly(4),
     .keys = key_at(1),
     .key_use = {use::overwrite},
     .flags = stores | whole_values | sets_string,
     .room = replacing(growth_of_setex),
     .run = setex,
     .usage = "key seconds value",
     .summary = "Stores a string for some seconds."},
    {.name = "psetex",
     .arity = exactly(4),
     .keys = key_at(1),
     .key_use = {use::overwrite},
     .flags = stores | whole_values | sets_string,
     .room = replacing(growth_of_setex),
     .run = psetex,
     .usage = "key milliseconds value",
     .summary = "Stores a string for some milliseconds."},
    {.name = "setnx",
     .arity = exactly(3),
     .keys = key_at(1),
     .key_use = {use::create},
     .flags = stores | fast | sets_string,
     .room = replacing(growth_of_setnx),
     .run = setnx,
     .usage = "key value",
     .summary = "Stores a string if the key is missing."},
    {.name = "mset",
     .arity = at_least(3),
     .keys = keys_between(1, -1, 2),
     .key_use = {use::overwrite},
     .flags = stores | whole_values | sets_string,
     .routing = {Reach::each_key},
     .room = replacing(growth_of_mset),
     .run = mset,
     .usage = "key value [key value ...]",
     .summary = "Stores several strings.",
     .tips = "request_policy:multi_shard response_policy:all_succeeded"},
    {.name = "msetnx",
     .arity = at_least(3),
     .keys = keys_between(1, -1, 2),
     .key_use = {use::create},
     .flags = stores | sets_string,
     .run = msetnx,
     .usage = "key value [key value ...]",
     .summary = "Stores several strings if all their keys are missing.",
     .tips = "request_policy:multi_shard response_policy:agg_min"},
};

}  // namespace

void add_get_set_commands(CommandTable& table) { table.add("string", get_set_rows); }

}  // namespace miniredis
