#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "store/chunked_vector.hpp"
#include "store/events.hpp"
#include "store/expiry/deadline_lane.hpp"
#include "store/handle.hpp"
#include "store/lanes.hpp"

namespace miniredis {

/// The TTL actor's state: every deadline, in order.
///
/// Deadlines sit in lanes, by handle, and each namespace has a heap of its lanes ordered by their
/// soonest deadline. Only a change to a lane's soonest deadline touches the heap, so most renewals
/// are one store. The heap is always exact: nothing stale piles up, and no call has to catch up.
class DeadlineTable {
 public:
  /// Setting a deadline replaces the handle's last one. Clearing an unknown handle does nothing.
  void apply(std::span<const DeadlineEvent> events);

  /// Whether any deadline is before `now`.
  bool has_due(Millis now) const;

  /// Forgets and returns up to `limit` handles whose deadline is before `now`, starting with the
  /// most overdue one.
  std::vector<Handle> take_due(Millis now, size_t limit);

  /// The `count` soonest deadlines of those namespaces, in order. They are not forgotten. A
  /// deadline over 4,400 years off is given as INT64_MAX.
  std::vector<DeadlineEvent> soonest(NamespaceSet namespaces, size_t count) const;

  size_t size() const { return size_; }
  /// Heap memory, at allocated size.
  size_t bytes() const { return lanes_.bytes() + heap_bytes_ + capacity_bytes(heaps_); }

 private:
  using Found = Lanes<DeadlineLane>::Found;

  /// A lane and its soonest deadline, in halves so that it takes 12 bytes.
  struct HeapNode {
    uint32_t high;
    uint32_t low;
    uint32_t lane;

    PackedDeadline deadline() const { return uint64_t{high} << 32 | low; }
  };
  using Heap = ChunkedVector<HeapNode>;

  void set(Handle handle, NamespaceId name_space, PackedDeadline deadline);
  void clear(Handle handle);
  Found add_lane(uint32_t number, NamespaceId name_space);
  void remove_lane(Found found);
  /// Finds the lane's soonest deadline anew, and removes the lane if it has none.
  void review(Found found);
  void file_under(Found found, unsigned soonest_place);
  /// Puts `node` where it belongs, starting from the vacant `position`, and says where that is.
  uint32_t settle(Heap& heap, size_t position, HeapNode node);
  /// The root with the soonest deadline of all, if that is before `now`.
  const HeapNode* most_overdue(Millis now) const;

  Lanes<DeadlineLane> lanes_;  ///< Grouped by namespace.
  std::vector<Heap> heaps_;    ///< By namespace.
  size_t heap_bytes_ = 0;
  size_t size_ = 0;
};

}  // namespace miniredis
