#include "commands/counted_reply.hpp"
#include "commands/streams/common.hpp"
#include "commands/streams/stream_commands.hpp"
#include "keyspace/core/table.hpp"

namespace miniredis {
namespace {

using namespace flag;

Status xack(Call& call) {
  Slot slot = call.read(call.arg(1));
  if (!slot.fits<EventStream>()) return errors::wrong_type;
  size_t count = 0;
  if (find_consumer_group(slot, call.arg(2)) != nullptr) {
    const auto ids = parse_stream_ids(call.words().subspan(3));
    if (!ids) return ids.error();
    auto stream = slot.edit<EventStream>();
    ConsumerGroup& group = stream->group(call.arg(2));
    for (const StreamId id : *ids) {
      if (group.acknowledge(id)) ++count;
    }
    if (count == 0) stream.changed_nothing();
  }
  call.reply().count(count);
  return {};
}

void reply_pending_summary(Reply reply, const ConsumerGroup& group) {
  reply.array(4);
  reply.count(group.pending_count());
  if (group.pending_count() == 0) {
    reply.null();
    reply.null();
    reply.null_array();
    return;
  }
  reply_stream_id(reply, group.pending_from({}).value_or(PendingEntry()).id);
  reply_stream_id(reply, group.last_pending_id());
  const Reply::Mark start = reply.mark();
  size_t count = 0;
  for (const auto& [name, consumer] : group.consumers()) {
    Pace::step(2);
    if (consumer.pending_count() == 0) continue;
    reply.array(2);
    reply.bulk(name);
    reply.bulk(std::to_string(consumer.pending_count()));
    ++count;
  }
  reply.array_at(start, count);
}

struct PendingQuery {
  int64_t min_idle = 0;
  StreamIdRange range;
  int64_t count = 0;
  std::optional<std::string_view> consumer;
};

/// Reads "[IDLE min-idle] start end count [consumer]".
Result<PendingQuery> parse_pending_query(Arguments args) {
  if (args.left() < 3 || args.left() > 6) return errors::syntax;
  const auto min_idle = args.take("IDLE") ? to_integer(args.next()) : 0;
  if (!min_idle) return min_idle.error();
  if (args.left() < 3) return errors::syntax;
  const Words words = args.rest();
  const auto count = to_integer(words[2]);
  if (!count) return count.error();
  const auto range = parse_stream_range(words[0], words[1]);
  if (!range) return range.error();
  return PendingQuery{*min_idle, *range, *count,
                      words.size() > 3 ? std::optional(words[3]) : std::nullopt};
}

void reply_pending_entries(const Call& call, const ConsumerGroup& group,
                           const PendingQuery& query) {
  Reply reply = call.reply();
  const StreamConsumer* owner = query.consumer ? group.find_consumer(*query.consumer) : nullptr;
  if (query.count <= 0 || (query.consumer && owner == nullptr)) return reply.array(0);
  reply_counted(reply, ReplyShape::array, [&](WalkTo purpose) {
    int64_t count = 0;
    group.walk_pending(query.range, owner, [&](const PendingEntry& entry) {
      Pace::step(Pace::work_to_add);
      const int64_t idle = idle_since(call, entry.delivered_at);
      if (idle < query.min_idle) return true;
      if (purpose == WalkTo::write) {
        reply.array(4);
        reply_stream_id(reply, entry.id);
        reply.bulk(entry.owner->name());
        reply.integer(idle);
        reply.integer(entry.deliveries);
      }
      return ++count < query.count;
    });
    return static_cast<size_t>(count);
  });
}

Status xpending(Call& call) {
  const bool is_summary = call.size() == 3;
  const auto query = is_summary ? PendingQuery{} : parse_pending_query(call.args_from(3));
  if (!query) return query.error();
  const Slot slot = call.read(call.arg(1));
  if (const Status usable = check_named_group(call, slot); !usable) return usable;
  const ConsumerGroup& group = *find_consumer_group(slot, call.arg(2));
  is_summary ? reply_pending_summary(call.reply(), group)
             : reply_pending_entries(call, group, *query);
  return {};
}

constexpr Command pending_rows[] = {
    {.name = "xack",
     .arity = at_least(4),
     .keys = key_at(1),
     .key_use = {use::update},
     .flags = writes | fast,
     .run = xack,
     .usage = "key group id [id ...]",
     .summary = "Marks entries as dealt with, so that they are no longer pending."},
    {.name = "xpending",
     .arity = at_least(3),
     .keys = key_at(1),
     .flags = reads,
     .run = xpending,
     .usage = "key group [[IDLE min-idle-time] start end count [consumer]]",
     .summary = "Sums up or lists the entries that a group has not acknowledged.",
     .tips = tip::random},
};

}  // namespace

void add_stream_pending_commands(CommandTable& table) { table.add("stream", pending_rows); }

}  // namespace miniredis
