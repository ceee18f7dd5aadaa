#include "store/hash_slot_walk.hpp"

#include "store/store.hpp"

namespace miniredis {

std::vector<Handle> HashSlotWalk::step(const Store& store, const HashSlots& hash_slots) {
  constexpr int buckets_per_step = 16;
  const Entries& entries = store.entries();
  std::vector<Handle> handles;
  for (int i = 0; i < buckets_per_step && !is_finished_; ++i) {
    cursor_ = store.table(db_).index.scan(cursor_, [&](Handle handle) {
      __builtin_prefetch(entries.pages().address(handle));
      handles.push_back(handle);
    });
    is_finished_ = cursor_ == 0 && ++db_ == store.database_count();
  }
  std::erase_if(handles, [&](Handle handle) {
    return !hash_slots[entries.hash_slot(entries[handle].key())];
  });
  return handles;
}

}  // namespace miniredis
