#include "commands/streams/common.hpp"
#include "commands/streams/stream_commands.hpp"
#include "keyspace/core/table.hpp"
#include "store/store.hpp"

namespace miniredis {
namespace {

using namespace flag;

struct GroupOptions {
  bool creates_key = false;
  std::optional<int64_t> entries_read;
};

Result<GroupOptions> parse_group_options(Call& call, bool may_create_key) {
  GroupOptions options;
  for (Arguments args = call.args_from(5); args.more();) {
    if (may_create_key && args.take("MKSTREAM")) {
      options.creates_key = true;
    } else if (args.take("ENTRIESREAD", 1)) {
      const auto count = to_integer(args.next());
      if (!count) return count.error();
      if (*count < -1) return Status::error("ERR value for ENTRIESREAD must be positive or -1");
      options.entries_read = *count == -1 ? std::nullopt : std::optional(*count);
    } else {
      return call.subcommand_syntax_error();
    }
  }
  return options;
}

Status check_stream(const Slot& slot, bool may_be_missing = false) {
  if (!slot.fits<EventStream>()) return errors::wrong_type;
  if (slot.exists() || may_be_missing) return {};
  return Status::error(
      "ERR The XGROUP subcommand requires the key to exist. Note that for CREATE you may want to "
      "use the MKSTREAM option to create an empty stream automatically.");
}

Status check_group(Call& call, const Slot& slot) {
  if (const Status usable = check_stream(slot); !usable) return usable;
  if (find_consumer_group(slot, call.arg(3)) != nullptr) return {};
  return no_such_group(call, slot.key(), call.arg(3));
}

StreamId last_id_of(const Slot& slot) {
  return slot.exists() ? slot.as<EventStream>()->history().last_id : StreamId{};
}

Status place_group(Call& call, Slot& slot, StreamId id, const GroupOptions& options,
                   std::string_view event) {
  auto stream = slot.edit<EventStream>();
  ConsumerGroup& group = stream->group(call.arg(3));
  group.last_delivered = id;
  group.entries_read = options.entries_read;
  stream.changed_bookkeeping(event);
  call.reply().ok();
  return {};
}

Status create(Call& call) {
  const auto options = parse_group_options(call, true);
  if (!options) return options.error();
  Slot slot = call.write(call.arg(2));
  if (const Status usable = check_stream(slot, options->creates_key); !usable) return usable;
  if (call.size() > 8) return call.subcommand_syntax_error();
  const auto id = call.arg(4) == "$" ? last_id_of(slot) : parse_stream_id(call.arg(4));
  if (!id) return id.error();
  if (find_consumer_group(slot, call.arg(3)) != nullptr) {
    return Status::error("BUSYGROUP Consumer Group name already exists");
  }
  return place_group(call, slot, *id, *options, "xgroup-create");
}

Status setid(Call& call) {
  const auto options = parse_group_options(call, false);
  if (!options) return options.error();
  Slot slot = call.write(call.arg(2));
  if (const Status usable = check_group(call, slot); !usable) return usable;
  if (call.size() > 7) return call.subcommand_syntax_error();
  const auto id = call.arg(4) == "$" ? last_id_of(slot) : parse_stream_bound(call.arg(4));
  if (!id) return id.error();
  return place_group(call, slot, *id, *options, "xgroup-setid");
}

Status destroy(Call& call) {
  Slot slot = call.write(call.arg(2));
  if (const Status usable = check_stream(slot); !usable) return usable;
  const bool exists = find_consumer_group(slot, call.arg(3)) != nullptr;
  call.reply().flag(exists);
  if (!exists) return {};
  auto stream = slot.edit<EventStream>();
  call.store().graveyard().bury(stream->take_group(call.arg(3)));
  stream.changed_bookkeeping("xgroup-destroy");
  return {};
}

Status createconsumer(Call& call) {
  Slot slot = call.write(call.arg(2));
  if (const Status usable = check_group(call, slot); !usable) return usable;
  const bool is_new = find_consumer_group(slot, call.arg(3))->find_consumer(call.arg(4)) == nullptr;
  call.reply().flag(is_new);
  if (!is_new) return {};
  auto stream = slot.edit<EventStream>();
  visit_consumer(call, stream, stream->group(call.arg(3)), call.arg(4));
  return {};
}

Status delconsumer(Call& call) {
  Slot slot = call.write(call.arg(2));
  if (const Status usable = check_group(call, slot); !usable) return usable;
  const auto* consumer = find_consumer_group(slot, call.arg(3))->find_consumer(call.arg(4));
  call.reply().count(consumer != nullptr ? consumer->pending_count() : 0);
  if (consumer == nullptr) return {};
  auto stream = slot.edit<EventStream>();
  if (stream->group(call.arg(3)).erase_consumer(call.arg(4)))
    call.store().graveyard().sweep(slot.handle());
  stream.changed_bookkeeping("xgroup-delconsumer");
  return {};
}

const ConsumerGroup* named_group(const Call& call) {
  const Slot slot = call.look(call.arg(2));
  return slot.fits<EventStream>() ? find_consumer_group(slot, call.arg(3)) : nullptr;
}

/// Workers send these as they start, and must learn that they are there already.
std::optional<NetGrowth> growth_of_create(const Call& call) {
  return named_group(call) != nullptr ? std::optional(NetGrowth()) : std::nullopt;
}

std::optional<NetGrowth> growth_of_createconsumer(const Call& call) {
  const ConsumerGroup* group = named_group(call);
  if (group == nullptr || group->find_consumer(call.arg(4)) != nullptr) return NetGrowth();
  return NetGrowth(call.look(call.arg(2)).name_space(), bytes_by_name<StreamConsumer>(call.arg(4)));
}

constexpr Command xgroup_subcommands[] = {
    {.name = "create",
     .arity = at_least(5),
     .keys = key_at(2),
     .key_use = {use::insert},
     .flags = writes | grows,
     .room = replacing(growth_of_create),
     .run = create,
     .usage = "key group id|$ [MKSTREAM] [ENTRIESREAD entries-read]",
     .summary = "Creates a group that reads on from an ID."},
    {.name = "setid",
     .arity = at_least(5),
     .keys = key_at(2),
     .key_use = {use::update},
     .flags = writes,
     .run = setid,
     .usage = "key group id|$ [ENTRIESREAD entries-read]",
     .summary = "Makes a group read on from another ID."},
    {.name = "destroy",
     .arity = exactly(4),
     .keys = key_at(2),
     .key_use = {use::trim},
     .flags = writes,
     .run = destroy,
     .usage = "key group",
     .summary = "Removes a group with its consumers and pending entries."},
    {.name = "createconsumer",
     .arity = exactly(5),
     .keys = key_at(2),
     .key_use = {use::insert},
     .flags = writes | grows,
     .room = moving(growth_of_createconsumer),
     .run = createconsumer,
     .usage = "key group consumer",
     .summary = "Adds a consumer to a group."},
    {.name = "delconsumer",
     .arity = exactly(5),
     .keys = key_at(2),
     .key_use = {use::trim},
     .flags = writes,
     .run = delconsumer,
     .usage = "key group consumer",
     .summary = "Removes a consumer with its pending entries."},
    help_row,
};

constexpr Command groups_rows[] = {
    {.name = "xgroup",
     .arity = at_least(2),
     .summary = "Manages a stream's consumer groups.",
     .subcommands = xgroup_subcommands},
};

}  // namespace

void add_stream_group_commands(CommandTable& table) { table.add("stream", groups_rows); }

}  // namespace miniredis
