#include <algorithm>

#include "base/pace.hpp"
#include "store/snapshot/compact_forms.hpp"
#include "store/snapshot/stream_format.hpp"
#include "store/types/event_stream.hpp"

namespace miniredis::rdb {
namespace {

/// A node here shares the names of its first live entry. If those are not the ones that the saved
/// node shares, every entry gets a copy, and so a small node could take any amount of memory.
constexpr size_t most_expansion = 256;
constexpr size_t free_expansion_bytes = size_t{1} << 20;

StreamId read_raw_id(Reader& in) {
  const uint64_t millis = __builtin_bswap64(in.little_endian<uint64_t>());
  return {millis, __builtin_bswap64(in.little_endian<uint64_t>())};
}

StreamId read_id(Reader& in) {
  const uint64_t millis = in.length();
  return {millis, in.length()};
}

int64_t read_time(Reader& in) { return std::max<int64_t>(in.little_endian<int64_t>(), 0); }

/// Appends one node's live entries to a stream, as one node again.
class NodeReader {
 public:
  NodeReader(StreamId base, std::string_view listpack, Mends& mends)
      : base_(base),
        mends_(mends),
        elements_(listpack, mends),
        most_growth_(listpack.size() * most_expansion + free_expansion_bytes) {}

  void append_to(EventStream& stream) {
    const uint64_t stated_live = number();
    const uint64_t stated_deleted = number();
    read_items(names_, number());
    mends_.expect(number() == 0, "a stream node's names do not end");
    const size_t most_bytes = stream.bytes() + most_growth_;
    uint64_t live = 0;
    uint64_t deleted = 0;
    while (elements_.more()) {
      const uint64_t flags = number();
      const uint64_t millis = base_.millis + number();
      const StreamId id{millis, base_.sequence + number()};
      read_fields((flags & stream_entry_shares_names) != 0);
      if ((flags & stream_entry_is_deleted) != 0) {
        ++deleted;
        continue;
      }
      require(id > stream.history().last_id, "a stream's entries are out of order");
      stream.append(id, fields_, {.entries = live++ == 0 ? size_t{1} : 0});
      require(stream.bytes() <= most_bytes, "a stream node is too large");
    }
    mends_.expect(live == stated_live && deleted == stated_deleted,
                  "a stream node has the wrong count");
  }

 private:
  uint64_t number() {
    const PackedItem item = elements_.next();
    require(item.is_integer(), "a stream node has text in place of a number");
    return static_cast<uint64_t>(item.integer());
  }

  void read_items(std::vector<PackedItem>& items, uint64_t count) {
    items.clear();
    while (items.size() < count) items.push_back(elements_.next());
  }

  void read_fields(bool shares_names) {
    const uint64_t count = shares_names ? names_.size() : number();
    require(count > 0 && count <= INT32_MAX, "a stream entry has an impossible number of fields");
    read_items(items_, shares_names ? count : 2 * count);
    mends_.expect(number() == stream_entry_head_elements + items_.size() + (shares_names ? 0 : 1),
                  "a stream entry has the wrong count");
    fields_.clear();
    for (size_t i = 0; i < items_.size(); ++i) {
      if (shares_names) fields_.push_back(names_[i].text());
      fields_.push_back(items_[i].text());
    }
    size_t bytes = 0;
    for (const std::string_view field : fields_) bytes += field.size();
    require(bytes <= StreamNode::most_bytes, "a stream entry is too large");
  }

  StreamId base_;
  Mends& mends_;
  ListpackCursor elements_;
  size_t most_growth_;
  std::vector<PackedItem> names_;
  std::vector<PackedItem> items_;
  std::vector<std::string_view> fields_;
};

void read_node(Reader& in, EventStream& stream) {
  Reader key(in.string());
  require(key.remaining() == sizeof(StreamId), "a stream node's ID has the wrong size");
  const StreamId base = read_raw_id(key);
  const std::string_view listpack = in.string();
  const size_t expected_bytes = stream.bytes() + 2 * listpack.size();
  NodeReader(base, listpack, in.mends()).append_to(stream);
  in.expand_by(stream.bytes() - std::min(stream.bytes(), expected_bytes));
}

void read_history(Reader& in, Tag tag, EventStream& stream) {
  in.mends().expect(in.length() == stream.size(), "a stream has the wrong length");
  EventStream::History history{.last_id = read_id(in), .entries_added = stream.size()};
  if (tag != Tag::stream_v1) {
    read_id(in);  // The first entry's.
    history.max_deleted_id = read_id(in);
    history.entries_added = std::min(in.length(), EventStream::History::most_entries_added);
  }
  in.mends().expect(history.last_id >= stream.history().last_id,
                    "a stream has entries after its last ID");
  in.mends().expect(history.entries_added >= stream.size(),
                    "a stream has more entries than were added");
  history.last_id = std::max(history.last_id, stream.history().last_id);
  history.entries_added = std::max<uint64_t>(history.entries_added, stream.size());
  stream.set_history(history);
}

/// Without their owners, which come later.
std::vector<PendingEntry> read_pending(Reader& in) {
  std::vector<PendingEntry> pending;
  for (uint64_t left = in.count(); left > 0; --left) {
    Pace::step();
    PendingEntry& entry = pending.emplace_back(PendingEntry{.id = read_raw_id(in)});
    entry.delivered_at = read_time(in);
    entry.deliveries = static_cast<int64_t>(std::min<uint64_t>(in.length(), INT64_MAX));
  }
  const bool is_in_order = std::ranges::is_sorted(pending, {}, &PendingEntry::id);
  in.mends().expect(is_in_order, "a group's pending entries are out of order");
  if (!is_in_order) std::ranges::sort(pending, {}, &PendingEntry::id);
  require(std::ranges::adjacent_find(pending, {}, &PendingEntry::id) == pending.end(),
          "a group has a pending entry twice");
  return pending;
}

void read_consumer(Reader& in, Tag tag, ConsumerGroup& group, std::span<PendingEntry> pending) {
  Pace::step(2 * Pace::work_to_add);
  const std::string_view name = in.string();
  require(group.find_consumer(name) == nullptr, "a group has a consumer twice");
  StreamConsumer& consumer = group.consumer(name);
  consumer.seen_at = read_time(in);
  if (tag == Tag::stream_v3) read_time(in);  // Its last success, which Redis 7.0 does not keep.
  for (uint64_t left = in.count(); left > 0; --left) {
    Pace::step();
    const StreamId id = read_raw_id(in);
    const auto entry = std::ranges::lower_bound(pending, id, {}, &PendingEntry::id);
    require(entry != pending.end() && entry->id == id && entry->owner == nullptr,
            "a consumer has a pending entry that is not its own");
    entry->owner = &consumer;
  }
}

void read_group(Reader& in, Tag tag, EventStream& stream) {
  Pace::step(2 * Pace::work_to_add);
  const std::string_view name = in.string();
  require(stream.find_group(name) == nullptr, "a stream has a group twice");
  ConsumerGroup& group = stream.group(name);
  group.last_delivered = read_id(in);
  if (tag != Tag::stream_v1) {
    if (const auto read = static_cast<int64_t>(in.length()); read >= 0) group.entries_read = read;
  } else if (const auto lag = stream.lag_of(group)) {
    group.entries_read = static_cast<int64_t>(stream.size()) - *lag;
  }
  std::vector<PendingEntry> pending = read_pending(in);
  for (uint64_t left = in.count(); left > 0; --left) read_consumer(in, tag, group, pending);
  for (const PendingEntry& entry : pending) {
    require(entry.owner != nullptr, "a pending entry has no consumer");
    group.set_pending(entry);
  }
}

}  // namespace

std::unique_ptr<Value> read_stream(Reader& in, Tag tag) {
  auto stream = std::make_unique<EventStream>();
  const Aside aside(*stream, Aside::Use::value);
  for (uint64_t left = in.count(); left > 0; --left) read_node(in, *stream);
  read_history(in, tag, *stream);
  for (uint64_t left = in.count(); left > 0; --left) read_group(in, tag, *stream);
  return stream;
}

}  // namespace miniredis::rdb
