#include <algorithm>

#include "commands/streams/common.hpp"
#include "commands/streams/stream_commands.hpp"
#include "keyspace/core/table.hpp"

namespace miniredis {
namespace {

using namespace flag;

/// Writes a map's key, and returns the writer for its value.
Reply field(Reply reply, std::string_view name) {
  reply.bulk(name);
  return reply;
}

void integer_or_null(Reply reply, std::optional<int64_t> number) {
  number ? reply.integer(*number) : reply.null();
}

void entry_or_null(Reply reply, const std::optional<StreamEntry>& entry) {
  entry ? reply_stream_entry(reply, *entry) : reply.null();
}

Result<const EventStream*> find_stream(const Call& call) {
  const Slot slot = call.read(call.arg(2));
  if (!slot.exists()) return errors::no_such_key;
  if (!slot.fits<EventStream>()) return errors::wrong_type;
  return slot.as<EventStream>();
}

/// Three fields.
void write_progress(Reply reply, const EventStream& stream, const ConsumerGroup& group) {
  reply_stream_id(field(reply, "last-delivered-id"), group.last_delivered);
  integer_or_null(field(reply, "entries-read"), group.entries_read);
  integer_or_null(field(reply, "lag"), stream.lag_of(group));
}

/// Two fields: the pending entries of one consumer, or of all.
void write_pending(Reply reply, const ConsumerGroup& group, const StreamConsumer* owner,
                   size_t most) {
  const size_t count = owner != nullptr ? owner->pending_count() : group.pending_count();
  field(reply, "pel-count").count(count);
  field(reply, "pending").array(std::min(count, most));
  group.walk_pending({}, owner, [&](const PendingEntry& entry) {
    reply.array(owner != nullptr ? 3 : 4);
    reply_stream_id(reply, entry.id);
    if (owner == nullptr) reply.bulk(entry.owner->name());
    reply.integer(entry.delivered_at);
    reply.integer(entry.deliveries);
    return --most > 0;
  });
}

void write_full_group(Reply reply, const EventStream& stream, std::string_view name,
                      const ConsumerGroup& group, size_t most) {
  reply.map(7);
  field(reply, "name").bulk(name);
  write_progress(reply, stream, group);
  write_pending(reply, group, nullptr, most);
  field(reply, "consumers").array(group.consumers().size());
  for (const auto& [consumer_name, consumer] : group.consumers()) {
    reply.map(4);
    field(reply, "name").bulk(consumer_name);
    field(reply, "seen-time").integer(consumer.seen_at);
    write_pending(reply, group, &consumer, most);
  }
}

/// Seven fields. There is no radix tree, so both of its figures count the packed nodes.
void write_totals(Reply reply, const EventStream& stream) {
  field(reply, "length").count(stream.size());
  field(reply, "radix-tree-keys").count(stream.node_count());
  field(reply, "radix-tree-nodes").count(stream.node_count());
  reply_stream_id(field(reply, "last-generated-id"), stream.history().last_id);
  reply_stream_id(field(reply, "max-deleted-entry-id"), stream.history().max_deleted_id);
  field(reply, "entries-added").count(stream.history().entries_added);
  reply_stream_id(field(reply, "recorded-first-entry-id"), stream.first_id());
}

/// Reads "FULL [COUNT count]", and gives the longest that any list may be.
Result<size_t> parse_full(Call& call) {
  constexpr int64_t default_count = 10;
  Arguments args = call.args_from(3);
  if (!args.take("FULL")) return call.subcommand_syntax_error();
  if (!args.more()) return default_count;
  if (args.left() != 2 || !args.take("COUNT")) return call.subcommand_syntax_error();
  const auto count = to_integer(args.next());
  if (!count) return count.error();
  if (*count == 0) return SIZE_MAX;
  return *count < 0 ? default_count : *count;
}

Status describe_stream(Call& call) {
  const auto found = find_stream(call);
  if (!found) return found.error();
  const EventStream& stream = **found;
  Reply reply = call.reply();
  if (call.size() == 3) {
    reply.map(10);
    write_totals(reply, stream);
    field(reply, "groups").count(stream.groups().size());
    entry_or_null(field(reply, "first-entry"), stream.first_in({}));
    entry_or_null(field(reply, "last-entry"), stream.last());
    return {};
  }
  const auto most = parse_full(call);
  if (!most) return most.error();
  reply.map(9);
  write_totals(reply, stream);
  reply_stream_entries(field(reply, "entries"), stream, {}, *most);
  field(reply, "groups").array(stream.groups().size());
  for (const auto& [name, group] : stream.groups())
    write_full_group(reply, stream, name, group, *most);
  return {};
}

Status describe_groups(Call& call) {
  const auto found = find_stream(call);
  if (!found) return found.error();
  const EventStream& stream = **found;
  Reply reply = call.reply();
  reply.array(stream.groups().size());
  for (const auto& [name, group] : stream.groups()) {
    Pace::step(Pace::work_to_add);
    reply.map(6);
    field(reply, "name").bulk(name);
    field(reply, "consumers").count(group.consumers().size());
    field(reply, "pending").count(group.pending_count());
    write_progress(reply, stream, group);
  }
  return {};
}

Status describe_consumers(Call& call) {
  const auto found = find_stream(call);
  if (!found) return found.error();
  const ConsumerGroup* group = (*found)->find_group(call.arg(3));
  if (group == nullptr) return no_such_group(call, call.arg(2), call.arg(3));
  Reply reply = call.reply();
  reply.array(group->consumers().size());
  for (const auto& [name, consumer] : group->consumers()) {
    Pace::step(2);
    reply.map(3);
    field(reply, "name").bulk(name);
    field(reply, "pending").count(consumer.pending_count());
    field(reply, "idle").integer(idle_since(call, consumer.seen_at));
  }
  return {};
}

constexpr Command xinfo_subcommands[] = {
    {.name = "stream",
     .arity = at_least(3),
     .keys = key_at(2),
     .flags = reads,
     .run = describe_stream,
     .usage = "key [FULL [COUNT count]]",
     .summary = "Describes a stream, and with FULL its entries and groups too."},
    {.name = "groups",
     .arity = exactly(3),
     .keys = key_at(2),
     .flags = reads,
     .run = describe_groups,
     .usage = "key",
     .summary = "Describes a stream's groups."},
    {.name = "consumers",
     .arity = exactly(4),
     .keys = key_at(2),
     .flags = reads,
     .run = describe_consumers,
     .usage = "key group",
     .summary = "Describes a group's consumers.",
     .tips = tip::random},
    help_row,
};

constexpr Command info_rows[] = {
    {.name = "xinfo",
     .arity = at_least(2),
     .summary = "Describes streams, groups and consumers.",
     .subcommands = xinfo_subcommands},
};

}  // namespace

void add_stream_info_commands(CommandTable& table) { table.add("stream", info_rows); }

}  // namespace miniredis
