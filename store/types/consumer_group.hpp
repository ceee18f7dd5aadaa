#pragma once

#include <cstdint>
#include <optional>
#include <string_view>
#include <vector>

#include "store/types/by_name.hpp"
#include "store/types/rank_tree.hpp"
#include "store/types/stream_id.hpp"

namespace miniredis {

class StreamConsumer {
 public:
  std::string_view name() const { return name_; }
  size_t pending_count() const { return pending_.size(); }

  int64_t seen_at = 0;  ///< In Unix milliseconds.

 private:
  friend class ConsumerGroup;

  std::string_view name_;
  RankTree<StreamId> pending_;
  bool is_gone_ = false;
};

/// An entry that was delivered and has not been acknowledged.
struct PendingEntry {
  StreamId id;
  StreamConsumer* owner = nullptr;
  int64_t delivered_at = 0;  ///< In Unix milliseconds.
  int64_t deliveries = 0;

  int64_t one_more_delivery() const { return deliveries < INT64_MAX ? deliveries + 1 : deliveries; }
};

/// How far a group has read a stream, its consumers, and what each has yet to acknowledge.
///
/// A consumer's pending entries lie among all the others', so to remove a million of them takes
/// long. The consumer is marked as gone instead. Nothing shows its entries from then on, and
/// `sweep` removes them later.
class ConsumerGroup {
 public:
  /// Whatever the group allocates or frees is entered in `stream_bytes`.
  explicit ConsumerGroup(size_t& stream_bytes) : stream_bytes_(&stream_bytes) {}
  /// Takes all its bytes to another stream's account.
  void move_account_to(size_t& stream_bytes);

  StreamId last_delivered;
  /// How many entries the stream had ever been given when `last_delivered` was added, if known.
  std::optional<int64_t> entries_read;

  const ByName<StreamConsumer>& consumers() const { return consumers_; }
  const StreamConsumer* find_consumer(std::string_view name) const;
  /// Finds or creates it.
  StreamConsumer& consumer(std::string_view name);
  /// Its pending entries go with it. It must exist. Returns true if that left some to sweep.
  bool erase_consumer(std::string_view name);
  /// Frees what erased consumers have left, and counts each entry off `pieces`. True once done.
  bool sweep(size_t& pieces);

  size_t pending_count() const { return pending_.size() - unswept_count_; }
  /// There must be one.
  StreamId last_pending_id() const;
  /// The first pending entry at or after `id`: of one consumer, or of any if `owner` is null.
  std::optional<PendingEntry> pending_from(StreamId id,
                                           const StreamConsumer* owner = nullptr) const;
  std::optional<PendingEntry> find_pending(StreamId id) const;

  /// Calls `visit(entry)` for the pending entries in a range, of one consumer or of all, until it
  /// returns false.
  template <class Visit>
  void walk_pending(StreamIdRange range, const StreamConsumer* owner, Visit visit) const {
    const auto in_range = [&](const PendingEntry& at) {
      return at.id <= range.last && (at.owner->is_gone_ || visit(at));
    };
    if (pending_count() == 0) return;
    if (owner == nullptr) {
      return pending_.walk(rank_of(range.first), pending_.size(), false, in_range);
    }
    owner->pending_.walk(rank_of(range.first, *owner), owner->pending_.size(), false,
                         [&](StreamId id) { return in_range(pending_[rank_of(id)]); });
  }

  /// Adds a pending entry, or replaces the one with its ID.
  void set_pending(const PendingEntry& entry);
  /// False if it was not pending.
  bool acknowledge(StreamId id);

  /// This group must be new.
  void copy_from(const ConsumerGroup& other);
  /// Drops pending entries, then consumers, and counts each off `pieces`. True once none is left.
  bool release_some(size_t& pieces);
  /// As `Value::move_parts`, in stages 1 and 2. It leaves the cursor ready for the next group.
  bool move_some(Mover& mover, MoveCursor& cursor);

 private:
  size_t rank_of(StreamId id) const;
  static size_t rank_of(StreamId id, const StreamConsumer& owner);
  template <class Item>
  void insert(RankTree<Item>& tree, size_t rank, const Item& item);
  template <class Item>
  void erase(RankTree<Item>& tree, size_t rank);

  void erase_pending(size_t rank);
  void account(size_t added, size_t freed);

  size_t* stream_bytes_;
  size_t bytes_ = 0;
  RankTree<PendingEntry> pending_;
  ByName<StreamConsumer> consumers_;
  std::vector<ByName<StreamConsumer>::node_type> gone_;
  size_t unswept_count_ = 0;
};

}  // namespace miniredis
