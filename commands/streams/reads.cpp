#include <algorithm>
#include <utility>

#include "base/memory_reserve.hpp"
#include "commands/streams/common.hpp"
#include "commands/streams/read_request.hpp"
#include "commands/streams/stream_commands.hpp"
#include "keyspace/core/session.hpp"
#include "keyspace/core/table.hpp"

namespace miniredis {
namespace {

using namespace flag;

/// A client that waited without a COUNT is not handed a whole stream that was renamed into place.
constexpr size_t most_entries_on_waking = 1000;

/// As the position of a group's reader, this means entries that the group has not been given yet.
constexpr StreamId undelivered = StreamId::max();

Status xlen(Call& call) {
  const Slot slot = call.read(call.arg(1));
  if (!slot.fits<EventStream>()) return errors::wrong_type;
  call.reply().count(slot.exists() ? slot.as<EventStream>()->size() : 0);
  return {};
}

template <bool backwards>
Status xrange(Call& call) {
  const auto range = parse_stream_range(call.arg(backwards ? 3 : 2), call.arg(backwards ? 2 : 3));
  if (!range) return range.error();
  int64_t most = INT64_MAX;
  for (Arguments args = call.args_from(4); args.more();) {
    if (!args.take("COUNT", 1)) return errors::syntax;
    const auto count = to_integer(args.next());
    if (!count) return count.error();
    most = *count;
  }
  const Slot slot = call.read(call.arg(1));
  if (!slot.fits<EventStream>()) return errors::wrong_type;
  if (!slot.exists()) {
    call.reply().array(0);
  } else if (most <= 0) {
    call.reply().null_array();
  } else {
    reply_stream_entries(call.reply(), *slot.as<EventStream>(), *range, most, backwards);
  }
  return {};
}

/// What it adds to give a group's reader one entry: a new one, or one of its own.
size_t least_growth_of_read(const StreamReadRequest& request, const Slot& slot, bool wants_new) {
  const ConsumerGroup* group = find_consumer_group(slot, *request.group);
  if (group == nullptr) return 0;
  if (wants_new && !slot.as<EventStream>()->first_in(StreamIdRange::after(group->last_delivered)))
    return 0;
  const bool adds_pending = wants_new && request.needs_acknowledgement;
  if (!adds_pending && group->find_consumer(request.consumer) != nullptr) return 0;
  return bytes_for_first_delivery(*group, request.consumer);
}

/// Only the first delivery must fit. The others stop at the margin.
std::optional<NetGrowth> growth_of_xreadgroup(const Call& given) {
  Call call = given;
  const auto request = parse_stream_read(call, true);
  const auto ready = call.ready_key();
  for (size_t i = 0; request && i < request->keys.size(); ++i) {
    if (ready && *ready != request->keys[i]) continue;
    const Slot slot = call.look(request->keys[i]);
    if (!slot.fits<EventStream>()) break;
    if (const size_t bytes = least_growth_of_read(*request, slot, request->ids[i] == ">"))
      return NetGrowth(slot.name_space(), bytes);
  }
  return NetGrowth();
}

/// One run of XREAD or XREADGROUP.
class StreamReader {
 public:
  StreamReader(Call& call, const StreamReadRequest& request)
      : call_(call),
        request_(request),
        reply_(call.reply()),
        most_(request.count.value_or(call.ready_key() ? most_entries_on_waking : SIZE_MAX)) {}

  Status run() {
    if (const Status found = find_sources(); !found) return found;
    if (request_.group && has_memory_reserve()) make_room_to_deliver();
    request_.group ? serve_groups() : serve_streams();
    if (served_ > 0) return {};
    if (request_.deadline && call_.may_block()) return wait();
    reply_.null_array();
    return {};
  }

 private:
  /// A key, and the ID to read on from.
  struct Source {
    Slot slot;
    StreamId after;
  };

  Status find_sources() {
    const auto ready = call_.ready_key();
    for (size_t i = 0; i < request_.keys.size(); ++i) {
      if (ready && *ready != request_.keys[i]) continue;
      const Slot slot = call_.read(request_.keys[i]);
      if (const Status usable = ready ? check_on_waking(slot) : check(slot); !usable) return usable;
      const auto after = parse_position(request_.ids[i], slot);
      if (!after) return after.error();
      sources_.push_back({slot, *after});
      if (ready) break;
    }
    return {};
  }

  Status check(const Slot& slot) {
    if (!slot.fits<EventStream>()) return errors::wrong_type;
    if (!request_.group || find_consumer_group(slot, *request_.group) != nullptr) return {};
    return no_such_key_or_group(call_, slot.key(), *request_.group,
                                " in XREADGROUP with GROUP option");
  }

  Status check_on_waking(const Slot& slot) const {
    if (!slot.exists() || !slot.fits<EventStream>()) {
      return Status::error("UNBLOCKED the stream key no longer exists");
    }
    if (!request_.group || find_consumer_group(slot, *request_.group) != nullptr) return {};
    return Status::error("NOGROUP the consumer group this client was blocked on no longer exists");
  }

  Result<StreamId> parse_position(std::string_view text, const Slot& slot) const {
    if (text == "$" && request_.group) {
      return Status::error(
          "ERR The $ ID is meaningless in the context of XREADGROUP: you want to read the history "
          "of this consumer by specifying a proper ID, or use the > ID to get new messages. The $ "
          "ID would just return an empty result set.");
    }
    if (text == ">" && !request_.group) {
      return Status::error(
          "ERR The > ID can be specified only when calling XREADGROUP using the GROUP <group> "
          "<consumer> option.");
    }
    if (text == "$") return slot.exists() ? slot.as<EventStream>()->history().last_id : StreamId{};
    return text == ">" ? undelivered : parse_stream_id(text);
  }

  void make_room_to_deliver() const {
    DeliveryCost cost;
    for (const auto& [slot, after] : sources_) {
      const EventStream& stream = *slot.as<EventStream>();
      const ConsumerGroup& group = *stream.find_group(*request_.group);
      size_t count = 0;
      const auto add = [&](const std::optional<StreamEntry>& entry) {
        if (entry) cost.add(*entry);
        return ++count < most_;
      };
      if (after == undelivered) {
        if (const auto range = StreamIdRange::after(group.last_delivered); stream.first_in(range))
          stream.walk(range, add);
      } else if (const StreamConsumer* consumer = group.find_consumer(request_.consumer)) {
        group.walk_pending(StreamIdRange::after(after), consumer,
                           [&](const PendingEntry& at) { return add(stream.find(at.id)); });
      }
    }
    cost.make_room(reply_);
  }

  void begin_entries_of(const Source& source) {
    if (!reply_.is_resp3()) reply_.array(2);
    reply_.bulk(source.slot.key());
    ++served_;
  }

  void serve_streams() {
    const auto has_news = [](const Source& source) {
      const auto* stream = source.slot.as<EventStream>();
      return stream != nullptr && stream->first_in(StreamIdRange::after(source.after));
    };
    const auto count = static_cast<size_t>(std::ranges::count_if(sources_, has_news));
    if (count > 0) reply_.is_resp3() ? reply_.map(count) : reply_.array(count);
    for (const Source& source : sources_) {
      if (!has_news(source)) continue;
      begin_entries_of(source);
      reply_stream_entries(reply_, *source.slot.as<EventStream>(),
                           StreamIdRange::after(source.after), most_);
    }
  }

  void serve_groups() {
    const Reply::Mark start = reply_.mark();
    for (Source& source : sources_) serve_group(source);
    if (served_ > 0)
      reply_.is_resp3() ? reply_.map_at(start, served_) : reply_.array_at(start, served_);
  }

  void serve_group(Source& source) {
    const bool wants_new = source.after == undelivered;
    const StreamId last_delivered =
        find_consumer_group(source.slot, *request_.group)->last_delivered;
    const auto range = StreamIdRange::after(wants_new ? last_delivered : source.after);
    if (wants_new && !source.slot.as<EventStream>()->first_in(range)) return;
    const size_t room = call_.room_in_margin(source.slot);
    if (const size_t least = least_growth_of_read(request_, source.slot, wants_new); least > 0) {
      if (std::exchange(has_grown_, true) && least > room) return;
    }
    auto stream = source.slot.edit<EventStream>();
    const size_t bytes_before = stream->bytes();
    const OutputBuffer& output = call_.session().output;
    const auto has_room = [&] {
      // The reply is made in one step, and entries that were never sent must not count as read.
      if (output.size() > output.limit() / 2) return false;
      return stream->bytes() <= bytes_before || stream->bytes() - bytes_before < room;
    };
    ConsumerGroup& group = stream->group(*request_.group);
    StreamConsumer& consumer = visit_consumer(call_, stream, group, request_.consumer);
    begin_entries_of(source);
    const Reply::Mark start = reply_.mark();
    reply_.array_at(start, wants_new ? deliver_new(*stream, group, consumer, range, has_room)
                                     : deliver_again(*stream, group, consumer, range));
  }

  template <class HasRoom>
  size_t deliver_new(const EventStream& stream, ConsumerGroup& group, StreamConsumer& consumer,
                     StreamIdRange range, HasRoom has_room) {
    const int64_t now = call_.unix_now();
    size_t count = 0;
    stream.walk(range, [&](const StreamEntry& entry) {
      stream.advance(group, entry.id());
      if (request_.needs_acknowledgement) group.set_pending({entry.id(), &consumer, now, 1});
      reply_stream_entry(reply_, entry);
      return ++count < most_ && has_room();
    });
    return count;
  }

  /// The consumer's pending entries. One that has been deleted shows its ID alone.
  size_t deliver_again(const EventStream& stream, ConsumerGroup& group, StreamConsumer& consumer,
                       StreamIdRange range) {
    std::vector<PendingEntry> pending;
    group.walk_pending(range, &consumer, [&](const PendingEntry& entry) {
      pending.push_back(entry);
      return pending.size() < most_;
    });
    for (const PendingEntry& again : pending) {
      if (const auto entry = stream.find(again.id)) {
        reply_stream_entry(reply_, *entry);
        group.set_pending({again.id, &consumer, call_.unix_now(), again.one_more_delivery()});
      } else {
        reply_.array(2);
        reply_stream_id(reply_, again.id);
        reply_.null_array();
      }
    }
    return pending.size();
  }

  Status wait() {
    BlockOn what{request_.keys, EventStream::kind, *request_.deadline, request_.group.has_value()};
    if (!request_.group && !call_.ready_key()) {
      // "$" means the last ID as it is now, not when the command runs again.
      what.retry_as.assign(call_.words().begin(), call_.words().end() - request_.ids.size());
      for (const Source& source : sources_) what.retry_as.push_back(text_of(source.after));
    }
    return call_.block(std::move(what));
  }

  Call& call_;
  const StreamReadRequest& request_;
  Reply reply_;
  size_t most_;
  std::vector<Source> sources_;
  size_t served_ = 0;
  bool has_grown_ = false;
};

template <bool is_for_group>
Status xread(Call& call) {
  const auto request = parse_stream_read(call, is_for_group);
  if (!request) return request.error();
  return StreamReader(call, *request).run();
}

constexpr KeySearch streams_of_xread[] = {{"STREAMS", 1, true}};
constexpr KeySearch streams_of_xreadgroup[] = {{"STREAMS", 4, true}};
constexpr TimeoutPosition block_option{find_block_option, true};

constexpr Command reads_rows[] = {
    {.name = "xlen",
     .arity = exactly(2),
     .keys = key_at(1),
     .key_use = {use::inspect},
     .flags = reads | fast,
     .run = xlen,
     .usage = "key",
     .summary = "Counts a stream's entries."},
    {.name = "xrange",
     .arity = at_least(4),
     .keys = key_at(1),
     .flags = reads,
     .run = xrange<false>,
     .usage = "key start end [COUNT count]",
     .summary = "Returns the entries between two IDs, oldest first."},
    {.name = "xrevrange",
     .arity = at_least(4),
     .keys = key_at(1),
     .flags = reads,
     .run = xrange<true>,
     .usage = "key end start [COUNT count]",
     .summary = "Returns the entries between two IDs, newest first."},
    {.name = "xread",
     .arity = at_least(4),
     .keys = {.find_more = find_stream_keys, .searches = streams_of_xread},
     .flags = reads | blocks,
     .timeout = block_option,
     .run = xread<false>,
     .usage = "[COUNT count] [BLOCK milliseconds] STREAMS key [key ...] id [id ...]",
     .summary = "Returns the entries after given IDs, and may wait for some."},
    {.name = "xreadgroup",
     .arity = at_least(7),
     .keys = {.find_more = find_stream_keys, .searches = streams_of_xreadgroup},
     .key_use = {use::read},
     .flags = writes | blocks,
     .timeout = block_option,
     .room = moving(growth_of_xreadgroup),
     .run = xread<true>,
     .usage = "GROUP group consumer [COUNT count] [BLOCK milliseconds] [NOACK] STREAMS key [key "
              "...] id [id ...]",
     .summary = "Gives a consumer entries that are new to its group, or its own pending ones."},
};

}  // namespace

void add_stream_read_commands(CommandTable& table) { table.add("stream", reads_rows); }

}  // namespace miniredis
