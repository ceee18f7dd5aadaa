#include <optional>
#include <vector>

#include "base/assert.hpp"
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

bool have_same_names(StreamEntry one, StreamEntry other) {
  while (one.has_fields() && other.has_fields()) {
    if (one.take_field().first != other.take_field().first) return false;
  }
  return one.has_fields() == other.has_fields();
}

/// The elements of a node's listpack: a head with the first entry's names, and then each entry.
class NodeElements {
 public:
  explicit NodeElements(const StreamNode& node) {
    entries_.reserve(node.live_entries());
    node.walk([this](const StreamEntry& entry) {
      entries_.push_back(entry);
      return true;
    });
  }

  /// Adds a field, or the numbers between two entries' fields. False once all has been added.
  template <class Listpack>
  bool add_next(Listpack& listpack) {
    if (open_.has_fields()) {
      const auto [name, value] = open_.take_field();
      if (adds_names_) listpack.add(name);
      if (entries_begun_ > 0) listpack.add(value);
    } else if (!closing_number_) {
      begin_head(listpack);
    } else {
      listpack.add(*closing_number_);
      if (entries_begun_ == entries_.size()) return false;
      begin_entry(listpack);
    }
    return true;
  }

  template <class Listpack>
  void add_all(Listpack& listpack) {
    while (add_next(listpack)) {
    }
  }

 private:
  template <class Listpack>
  void begin_head(Listpack& listpack) {
    open_ = entries_.front();
    name_count_ = static_cast<int64_t>(open_.field_count());
    listpack.add(std::ssize(entries_));
    listpack.add(0);
    listpack.add(name_count_);
    closing_number_ = 0;
  }

  template <class Listpack>
  void begin_entry(Listpack& listpack) {
    open_ = entries_[entries_begun_++];
    adds_names_ = !have_same_names(open_, entries_.front());
    const StreamId base = entries_.front().id();
    const auto fields = adds_names_ ? static_cast<int64_t>(open_.field_count()) : name_count_;
    listpack.add(adds_names_ ? 0 : stream_entry_shares_names);
    listpack.add(static_cast<int64_t>(open_.id().millis - base.millis));
    listpack.add(static_cast<int64_t>(open_.id().sequence - base.sequence));
    if (adds_names_) listpack.add(fields);
    closing_number_ = stream_entry_head_elements + (adds_names_ ? 1 + 2 * fields : fields);
  }

  std::vector<StreamEntry> entries_;
  size_t entries_begun_ = 0;
  int64_t name_count_ = 0;
  StreamEntry open_;  ///< The fields that are still to be added.
  bool adds_names_ = true;
  std::optional<int64_t> closing_number_;  ///< What follows those fields.
};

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

  struct LargeNode {
    NodeElements elements;
    ListpackWriter listpack;
  };

  Next start(Writer& out) {
    out.length(stream_.node_count());
    return {&StreamEncoder::node};
  }

  Next node(Writer& out) {
    if (nodes_written_ == stream_.node_count()) return {&StreamEncoder::history};
    const StreamNode& next = stream_.node(nodes_written_++);
    out.length(sizeof(StreamId));
    write_raw_id(out, next.first().id());
    if (out.borrows() && next.bytes() > Writer::longest_copied_string) {
      LargeNode& large = large_.emplace(LargeNode{NodeElements(next)});
      NodeElements(next).add_all(large.listpack);
      large.listpack.begin(out);
      return {&StreamEncoder::large_node};
    }
    // Only a whole string can be compressed.
    ListpackBuilder listpack;
    NodeElements(next).add_all(listpack);
    out.copied_string(listpack.finish());
    return {&StreamEncoder::node};
  }

  Next large_node(Writer& /*out*/) {
    MINIREDIS_ASSERT(large_);
    if (large_->elements.add_next(large_->listpack)) return {&StreamEncoder::large_node};
    large_->listpack.finish();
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
  std::optional<LargeNode> large_;
  ByName<ConsumerGroup>::const_iterator group_;
  ByName<StreamConsumer>::const_iterator consumer_;
  StreamIdRange unwritten_;
};

}  // namespace

std::unique_ptr<ValueEncoder> stream_encoder(const Value& stream) {
  return std::make_unique<StreamEncoder>(static_cast<const EventStream&>(stream));
}

}  // namespace miniredis::rdb
