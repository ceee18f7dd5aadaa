#include "commands/streams/common.hpp"

#include <fmt/core.h>

#include <charconv>

#include "base/attempt.hpp"
#include "commands/counted_reply.hpp"

namespace miniredis {
namespace {

constexpr Status invalid_id =
    Status::error("ERR Invalid stream ID specified as stream command argument");

/// Unlike an integer argument, it may start with spaces, a plus or zeros.
std::optional<uint64_t> parse_part(std::string_view text) {
  text.remove_prefix(std::min(text.find_first_not_of(" \t\n\v\f\r"), text.size()));
  if (text.starts_with('+')) text.remove_prefix(1);
  uint64_t number = 0;
  const char* end = text.data() + text.size();
  const auto [stop, error] = std::from_chars(text.data(), end, number);
  return error == std::errc{} && stop == end ? std::optional(number) : std::nullopt;
}

/// An error quotes a name only up to its first NUL, as Redis's do.
std::string_view quoted(std::string_view name) { return name.substr(0, name.find('\0')); }

Result<StreamId> parse_end(std::string_view text, bool is_start) {
  const uint64_t default_sequence = is_start ? 0 : UINT64_MAX;
  if (!text.starts_with('(')) return parse_stream_bound(text, default_sequence);
  const auto excluded = parse_stream_id(text.substr(1), default_sequence);
  if (!excluded) return excluded;
  if (const auto id = is_start ? excluded->next() : excluded->previous()) return *id;
  return Status::error(is_start ? "ERR invalid start ID for the interval"
                                : "ERR invalid end ID for the interval");
}

}  // namespace

Result<StreamId> parse_stream_id(std::string_view text, uint64_t default_sequence) {
  constexpr size_t longest_id = 127;
  if (text.size() > longest_id) return invalid_id;
  const size_t dash = text.find('-');
  const auto millis = parse_part(text.substr(0, dash));
  const auto sequence = dash == text.npos ? default_sequence : parse_part(text.substr(dash + 1));
  if (!millis || !sequence) return invalid_id;
  return StreamId{*millis, *sequence};
}

Result<std::vector<StreamId>> parse_stream_ids(Words words) {
  std::vector<StreamId> ids;
  ids.reserve(words.size());
  for (const std::string_view word : words) {
    const auto id = parse_stream_id(word);
    if (!id) return id.error();
    ids.push_back(*id);
  }
  return ids;
}

Result<StreamId> parse_stream_bound(std::string_view text, uint64_t default_sequence) {
  if (text == "-") return StreamId{};
  if (text == "+") return StreamId::max();
  return parse_stream_id(text, default_sequence);
}

Result<StreamIdRange> parse_stream_range(std::string_view start, std::string_view end) {
  const auto first = parse_end(start, true);
  if (!first) return first.error();
  const auto last = parse_end(end, false);
  if (!last) return last.error();
  return StreamIdRange{*first, *last};
}

std::string text_of(StreamId id) { return fmt::format("{}-{}", id.millis, id.sequence); }

void reply_stream_id(Reply reply, StreamId id) {
  constexpr size_t most_digits = 20;
  std::array<char, 2 * most_digits + 1> text;
  char* at = std::to_chars(text.data(), text.data() + most_digits, id.millis).ptr;
  *at++ = '-';
  reply.bulk({text.data(), std::to_chars(at, at + most_digits, id.sequence).ptr});
}

void reply_stream_entry(Reply reply, const StreamEntry& entry) {
  reply.array(2);
  reply_stream_id(reply, entry.id());
  reply.array(entry.field_count() * 2);
  entry.for_each_field([&](std::string_view name, std::string_view value) {
    reply.element(name);
    reply.element(value);
  });
}

void reply_stream_entries(Reply reply, const EventStream& stream, StreamIdRange range, size_t most,
                          bool backwards) {
  reply_counted(reply, ReplyShape::array, [&](WalkTo purpose) {
    size_t count = 0;
    const auto visit = [&](const StreamEntry& entry) {
      if (purpose == WalkTo::write) reply_stream_entry(reply, entry);
      Pace::step();
      return ++count < most && !reply.overflowed();
    };
    backwards ? stream.walk_backwards(range, visit) : stream.walk(range, visit);
    return count;
  });
}

void DeliveryCost::add(const StreamEntry& entry) {
  constexpr size_t around_entry = 80;
  constexpr size_t around_field = 32;
  ++entries_;
  reply_bytes_ += around_entry;
  entry.for_each_field([&](std::string_view name, std::string_view value) {
    reply_bytes_ += name.size() + value.size() + around_field;
  });
}

void DeliveryCost::make_room(Reply reply) const {
  constexpr size_t bytes_to_be_pending = 160;
  if (reply_bytes_ < Attempt::smallest_checked) return;
  reply.reserve(reply_bytes_);
  Attempt::expect(entries_ * bytes_to_be_pending);
}

const ConsumerGroup* find_consumer_group(const Slot& slot, std::string_view name) {
  return slot.exists() ? slot.as<EventStream>()->find_group(name) : nullptr;
}

Status no_such_group(Call& call, std::string_view key, std::string_view group) {
  return call.fail(fmt::format("NOGROUP No such consumer group '{}' for key name '{}'",
                               quoted(group), quoted(key)));
}

Status no_such_key_or_group(Call& call, std::string_view key, std::string_view group,
                            std::string_view suffix) {
  return call.fail(fmt::format("NOGROUP No such key '{}' or consumer group '{}'{}", quoted(key),
                               quoted(group), suffix));
}

Status check_named_group(Call& call, const Slot& slot) {
  if (!slot.fits<EventStream>()) return errors::wrong_type;
  if (find_consumer_group(slot, call.arg(2)) != nullptr) return {};
  return no_such_key_or_group(call, call.arg(1), call.arg(2));
}

StreamConsumer& visit_consumer(const Call& call, Edit<EventStream>& stream, ConsumerGroup& group,
                               std::string_view name) {
  const size_t known = group.consumers().size();
  StreamConsumer& consumer = group.consumer(name);
  consumer.seen_at = call.unix_now();
  if (group.consumers().size() > known) stream.changed_bookkeeping("xgroup-createconsumer");
  return consumer;
}

size_t bytes_for_first_delivery(const ConsumerGroup& group, std::string_view consumer) {
  constexpr size_t two_leaves = 1024;
  return two_leaves +
         (group.find_consumer(consumer) != nullptr ? 0 : bytes_by_name<StreamConsumer>(consumer));
}

int64_t idle_since(const Call& call, int64_t unix_millis) {
  return std::max<int64_t>(call.unix_now() - unix_millis, 0);
}

}  // namespace miniredis
