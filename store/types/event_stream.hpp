#pragma once

#include <optional>
#include <vector>

#include "store/types/consumer_group.hpp"
#include "store/types/rank_tree.hpp"
#include "store/types/stream_node.hpp"
#include "store/value.hpp"

namespace miniredis {

/// When a node takes no more entries. 0 is no limit.
struct StreamNodeLimits {
  size_t bytes = 0;
  size_t entries = 0;
};

/// Removes the oldest entries while there are more than `max_length`, or they are below `min_id`.
struct StreamTrim {
  uint64_t max_length = UINT64_MAX;
  StreamId min_id;
  bool whole_nodes_only = false;
  uint64_t most_entries = UINT64_MAX;  ///< Stops before the node that would remove more.
};

/// Redis's stream: entries in order of ID, packed into nodes, and the groups that read them.
class EventStream final : public Value, public Movable {
 public:
  static constexpr ValueType kind = ValueType::stream;

  /// What a stream remembers of entries that may be gone.
  struct History {
    /// The count stops here, since replies show it as a signed integer.
    static constexpr uint64_t most_entries_added = INT64_MAX;

    StreamId last_id;
    StreamId max_deleted_id;  ///< By `erase`; trimming leaves no gap, and so does not count.
    uint64_t entries_added = 0;
  };

  EventStream() = default;
  EventStream(EventStream&& other) noexcept;
  ~EventStream() override;

  ValueType type() const override { return kind; }
  std::string_view encoding() const override { return "stream"; }
  size_t bytes() const override;
  /// A stream without entries keeps its key, for the sake of its last ID and its groups.
  bool empty() const override { return false; }
  std::unique_ptr<Value> clone() const override;
  bool release_some(size_t pieces) override;
  Value* move_object(Mover& mover) override;
  bool move_parts(Mover& mover, MoveCursor& cursor) override;

  size_t size() const { return size_; }
  size_t node_count() const { return nodes_.size(); }
  const StreamNode& node(size_t rank) const { return nodes_[rank]; }
  const History& history() const { return history_; }
  /// `last_id` must not be below any entry's.
  void set_history(const History& history) { history_ = history; }

  /// 0-0 if there is no entry.
  StreamId first_id() const { return size_ == 0 ? StreamId{} : nodes_[0].first().id(); }
  std::optional<StreamEntry> first_in(StreamIdRange range) const;
  std::optional<StreamEntry> last() const;
  std::optional<StreamEntry> find(StreamId id) const { return first_in({id, id}); }

  /// Calls `visit(entry)` for the entries in a range, oldest first, until it returns false.
  template <class Visit>
  void walk(StreamIdRange range, Visit visit) const {
    if (range.first > history_.last_id) return;
    const size_t first = std::max<size_t>(nodes_up_to(range.first), 1) - 1;
    nodes_.walk(first, nodes_.size(), false, [&](const StreamNode& node) {
      return node.top_id() < range.first || node.walk([&](const StreamEntry& entry) {
        return entry.id() < range.first || (entry.id() <= range.last && visit(entry));
      });
    });
  }

  /// The same, newest first.
  template <class Visit>
  void walk_backwards(StreamIdRange range, Visit visit) const {
    std::vector<StreamEntry> entries;
    nodes_.walk(0, nodes_up_to(range.last), true, [&](const StreamNode& node) {
      entries.reserve(node.live_entries());
      node.walk([&](const StreamEntry& entry) {
        if (entry.id() >= range.first && entry.id() <= range.last) entries.push_back(entry);
        return entry.id() < range.last;
      });
      for (; !entries.empty(); entries.pop_back()) {
        if (!visit(entries.back())) return false;
      }
      return node.base_id() > range.first;
    });
  }

  /// `id` is above the last one, and the fields hold at most `StreamNode::most_bytes`.
  void append(StreamId id, StreamFields fields, StreamNodeLimits limits);
  bool erase(StreamId id);
  /// About how much work, for `Pace`, a trim would take.
  size_t work_to_trim(const StreamTrim& trim) const;
  /// Returns how many entries went. It goes in `Pace`'s steps of an edit.
  size_t trim(const StreamTrim& trim);

  const ByName<ConsumerGroup>& groups() const { return groups_; }
  const ConsumerGroup* find_group(std::string_view name) const;
  /// Finds or creates it.
  ConsumerGroup& group(std::string_view name);
  /// It must exist.
  void erase_group(std::string_view name);
  /// The same in constant time: the group leaves in a stream of its own, for the graveyard.
  std::unique_ptr<Value> take_group(std::string_view name);
  /// For the entries that erased consumers have left.
  bool sweep(size_t pieces) override;

  /// Moves a group on to `id`, the entry that follows the last one delivered to it.
  void advance(ConsumerGroup& group, StreamId id) const;
  /// How many entries a group has yet to be given, unless deletions make that unknown.
  std::optional<int64_t> lag_of(const ConsumerGroup& group) const;

 private:
  /// How many nodes begin at or before `id`.
  size_t nodes_up_to(StreamId id) const;
  void erase_node(size_t rank);
  void erase_entry(size_t rank, const StreamEntry& entry);
  bool has_gap_from(StreamId id) const;
  std::optional<int64_t> entries_added_up_to(StreamId id) const;

  RankTree<StreamNode> nodes_;  ///< Each has a live entry.
  ByName<ConsumerGroup> groups_;
  History history_;
  size_t size_ = 0;
  size_t content_bytes_ = 0;  ///< Of nodes and groups.
};

}  // namespace miniredis
