#pragma once

#include <vector>

#include "keyspace/core/call.hpp"
#include "store/types/event_stream.hpp"

/// What the stream commands share: IDs and entries as text, and finding groups and consumers.
namespace miniredis {

/// "millis-sequence", or "millis" alone, which stands for `default_sequence`.
Result<StreamId> parse_stream_id(std::string_view text, uint64_t default_sequence = 0);
Result<std::vector<StreamId>> parse_stream_ids(Words words);
/// Also takes "-" and "+", for the lowest ID and the highest.
Result<StreamId> parse_stream_bound(std::string_view text, uint64_t default_sequence = 0);
/// Two bounds. One that starts with "(" is left out of the range.
Result<StreamIdRange> parse_stream_range(std::string_view start, std::string_view end);

std::string text_of(StreamId id);
void reply_stream_id(Reply reply, StreamId id);
void reply_stream_entry(Reply reply, const StreamEntry& entry);
/// An array of up to `most` entries, which must be at least 1.
void reply_stream_entries(Reply reply, const EventStream& stream, StreamIdRange range, size_t most,
                          bool backwards = false);

/// Null if the key or the group is missing. The key must fit.
const ConsumerGroup* find_consumer_group(const Slot& slot, std::string_view name);
Status no_such_group(Call& call, std::string_view key, std::string_view group);
Status no_such_key_or_group(Call& call, std::string_view key, std::string_view group,
                            std::string_view suffix = {});
/// Fails unless the slot, of word 1, holds a stream with the group that word 2 names.
Status check_named_group(Call& call, const Slot& slot);

/// Finds a consumer, or creates and announces it, and notes that it was seen now.
StreamConsumer& visit_consumer(const Call& call, Edit<EventStream>& stream, ConsumerGroup& group,
                               std::string_view name);
/// The most that giving a consumer one more pending entry can add.
size_t bytes_for_first_delivery(const ConsumerGroup& group, std::string_view consumer);
/// Milliseconds since a Unix time, and 0 if the clock has been set back past it.
int64_t idle_since(const Call& call, int64_t unix_millis);

/// The memory that handing entries to a consumer takes. The reply is written as the group changes,
/// so where the system may refuse memory, it must be found first.
class DeliveryCost {
 public:
  void add(const StreamEntry& entry);
  void make_room(Reply reply) const;

 private:
  size_t entries_ = 0;
  size_t reply_bytes_ = 0;
};

}  // namespace miniredis
