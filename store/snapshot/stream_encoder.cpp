#include "store/snapshot/compact_forms.hpp"
#include "store/snapshot/stream_format.hpp"
#include "store/types/event_stream.hpp"

namespace miniredis::rdb {
namespace {

constexpr size_t pending_entries_per_step = 64;

void write_raw_id(Writer& out, StreamId id) {
  out.little_endian(__builtin_bswap64(id.millis));
  out.little_endian(__builtin_bswap64(id.sequence));
}

void write_id(Writer& out, StreamId id) {
  out.length(id.millis);
  out.length(id.sequence);
}

bool has_names(const StreamEntry& entry, std::span<const std::string_view> names) {
  size_t count = 0;
  bool are_same = true;
  entry.for_each_field([&](std::string_view name, std::string_view /*value*/) {
    are_same = are_same && count < names.size() && names[count] == name;
    ++count;
  });
  return are_same && count == names.size();
}

void add_entry(ListpackBuilder& listpack, const StreamEntry& entry, StreamId base,
               std::span<const std::string_view> names) {
  const bool shares_names = has_names(entry, names);
  const auto fields = static_cast<int64_t>(shares_names ? names.size() : entry.field_count());
  listpack.add(shares_names ? stream_entry_shares_names : 0);
  listpack.add(static_cast<int64_t>(entry.id().millis - base.millis));
  listpack.add(static_cast<int64_t>(entry.id().sequence - base.sequence));
  if (!shares_names) listpack.add(fields);
  entry.for_each_field([&](std::string_view name, std::string_view value) {
    if (!shares_names) listpack.add(name);
    listpack.add(value);
  });
  listpack.add(stream_entry_head_elements + (shares_names ? fields : 1 + 2 * fields));
}

void write_node(Writer& out, const StreamNode& node) {
  const StreamEntry first = node.first();
  std::vector<std::string_view> names;
  first.for_each_field(
      [&](std::string_view name, std::string_view /*value*/) { names.push_back(name); });
  ListpackBuilder listpack;
  listpack.add(static_cast<int64_t>(node.live_entries()));
  listpack.add(0);
  listpack.add(static_cast<int64_t>(names.size()));
  for (const std::string_view name : names) listpack.add(name);
  listpack.add(0);
  node.walk([&](const StreamEntry& entry) {
    add_entry(listpack, entry, first.id(), names);
    return true;
  });
  out.length(sizeof(StreamId));
  write_raw_id(out, first.id());
  out.copied_string(listpack.finish());
}

class StreamEncoder final : public ValueEncoder {
 public:
  explicit StreamEncoder(const EventStream& stream)
      : stream_(stream), group_(stream.groups().begin()) {}

  bool write_some(Writer& out, size_t bytes) override {
    const size_t start = out.size();
    while (next_ != nullptr && out.size() - start < bytes && !out.has_borrowed()) {
      next_ = (this->*next_.step)(out);
    }
    return next_ == nullptr;
  }

 private:
  /// Each step writes a little, and says which comes next.
  struct Next {
    Next (StreamEncoder::*step)(Writer&) = nullptr;
    bool operator==(std::nullptr_t) const { return step == nullptr; }
  };

  Next start(Writer& out) {
    out.length(stream_.node_count());
    return {&StreamEncoder::node};
  }

  Next node(Writer& out) {
    if (nodes_written_ == stream_.node_count()) return {&StreamEncoder::history};
    write_node(out, stream_.node(nodes_written_++));
    return {&StreamEncoder::node};
  }

  Next history(Writer& out) {
    out.length(stream_.size());
    write_id(out, stream_.history().last_id);
    write_id(out, stream_.first_id());
    write_id(out, stream_.history().max_deleted_id);
    out.length(stream_.history().entries_added);
    out.length(stream_.groups().size());
    return {&StreamEncoder::group};
  }

  Next group(Writer& out) {
    if (group_ == stream_.groups().end()) return {};
    const auto& [name, group] = *group_;
    out.string(name);
    write_id(out, group.last_delivered);
    out.length(static_cast<uint64_t>(group.entries_read.value_or(-1)));
    out.length(group.pending_count());
    unwritten_ = {};
    return {&StreamEncoder::group_pending};
  }

  Next group_pending(Writer& out) {
    const bool is_done = write_pending(nullptr, [&](const PendingEntry& entry) {
      write_raw_id(out, entry.id);
      out.little_endian(entry.delivered_at);
      out.length(entry.deliveries);
    });
    if (!is_done) return {&StreamEncoder::group_pending};
    out.length(group_->second.consumers().size());
    consumer_ = group_->second.consumers().begin();
    return {&StreamEncoder::consumer};
  }

  Next consumer(Writer& out) {
    if (consumer_ == group_->second.consumers().end()) {
      ++group_;
      return {&StreamEncoder::group};
    }
    out.string(consumer_->first);
    out.little_endian(consumer_->second.seen_at);
    out.length(consumer_->second.pending_count());
    unwritten_ = {};
    return {&StreamEncoder::consumer_pending};
  }

  Next consumer_pending(Writer& out) {
    const bool is_done = write_pending(
        &consumer_->second, [&](const PendingEntry& entry) { write_raw_id(out, entry.id); });
    if (!is_done) return {&StreamEncoder::consumer_pending};
    ++consumer_;
    return {&StreamEncoder::consumer};
  }

  /// True if none is left.
  template <class Write>
  bool write_pending(const StreamConsumer* owner, Write write) {
    size_t count = 0;
    group_->second.walk_pending(unwritten_, owner, [&](const PendingEntry& entry) {
      write(entry);
      unwritten_ = StreamIdRange::after(entry.id);
      return ++count < pending_entries_per_step;
    });
    return count < pending_entries_per_step;
  }

  const EventStream& stream_;
  Next next_{&StreamEncoder::start};
  size_t nodes_written_ = 0;
  ByName<ConsumerGroup>::const_iterator group_;
  ByName<StreamConsumer>::const_iterator consumer_;
  StreamIdRange unwritten_;
};

}  // namespace

std::unique_ptr<ValueEncoder> stream_encoder(const Value& stream) {
  return std::make_unique<StreamEncoder>(static_cast<const EventStream&>(stream));
}

}  // namespace miniredis::rdb
