#include "keyspace/cluster/migration/territory.hpp"

#include "base/assert.hpp"
#include "keyspace/core/clients.hpp"
#include "keyspace/core/scheduler.hpp"
#include "store/store.hpp"

namespace miniredis {

void Territory::set_owned(const HashSlots& owned) {
  owned_ = owned;
  unclean_ |= ~owned_ & ~expected_;
  update();
}

void Territory::expect(const HashSlots& hash_slots) {
  // What arrives is never mixed with other keys of its slot.
  MINIREDIS_ASSERT((hash_slots & (owned_ | expected_ | unclean_)).none());
  expected_ |= hash_slots;
  update();
}

void Territory::stop_expecting(const HashSlots& hash_slots, bool keeps_keys) {
  MINIREDIS_ASSERT((hash_slots & ~expected_).none());
  expected_ &= ~hash_slots;
  (keeps_keys ? owned_ : unclean_) |= hash_slots;
  update();
}

void Territory::freeze(const HashSlots& hash_slots) {
  MINIREDIS_ASSERT((hash_slots & ~owned_).none());
  frozen_ = hash_slots;
  wake();
}

void Territory::hold_writes(const HashSlots& hash_slots) {
  MINIREDIS_ASSERT((hash_slots & ~owned_).none());
  held_ = hash_slots;
  wake();
}

void Territory::update() {
  Store& store = with_.store;
  unclean_ &= store.occupied_hash_slots();
  is_sweeping_ = unclean_.any();
  store.hide(expected_ | unclean_);
  wake();
}

void Territory::wake() {
  for (const ClientId client : std::exchange(waiting_, {})) {
    Session* session = with_.clients.find(client);
    if (session != nullptr && session->waiting == Waiting::for_hash_slot)
      with_.scheduler.resume(*session);
  }
}

void Territory::sweep_some() {
  Store& store = with_.store;
  for (const Handle handle : walk_.step(store, unclean_)) store.discard(handle);
  if (!walk_.is_finished()) return;
  // Slots that became unclean during the walk still have keys, and stay for the next one.
  walk_ = {};
  update();
}

}  // namespace miniredis
