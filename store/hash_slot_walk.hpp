#pragma once

#include <vector>

#include "store/handle.hpp"
#include "store/hash_slots.hpp"

namespace miniredis {

class Store;

/// Finds the keys of some hash slots, in all databases, a few buckets at a time. There is no index
/// by slot: a node moves slots in ranges, so one walk serves many, and no key pays for links.
///
/// It finds every key that stays throughout, hidden or due ones too, unless databases are swapped.
class HashSlotWalk {
 public:
  bool is_finished() const { return is_finished_; }

  /// The handles are good until the store changes.
  std::vector<Handle> step(const Store& store, const HashSlots& hash_slots);

 private:
  int db_ = 0;
  uint64_t cursor_ = 0;
  bool is_finished_ = false;
};

}  // namespace miniredis
