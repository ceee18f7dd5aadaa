#pragma once

#include <vector>

#include "keyspace/core/session.hpp"
#include "store/hash_slot_walk.hpp"
#include "store/hash_slots.hpp"

namespace miniredis {

class Clients;
class Scheduler;
class Store;

/// The state of each hash slot's keys on this node.
///
/// Besides the keys that it serves, the store can hold keys that are still arriving, and leftovers
/// of slots that have gone or whose move failed. Both are hidden from clients. Leftovers are swept
/// in the background, and their slot is neither served nor accepted until they are gone.
class Territory {
 public:
  struct Collaborators {
    Store& store;
    Clients& clients;
    Scheduler& scheduler;
  };

  explicit Territory(Collaborators with) : with_(with) {}

  bool owns(HashSlot hash_slot) const { return owned_[hash_slot]; }
  const HashSlots& owned() const { return owned_; }
  /// Takes the map's word for what this node owns, and treats any other keys as leftovers.
  void set_owned(const HashSlots& owned);

  /// Until the snapshot is in memory, it is not known which keys are here.
  bool is_loading() const { return is_loading_; }
  void set_loading(bool is_loading) { is_loading_ = is_loading; }

  bool is_clean(const HashSlots& hash_slots) const { return (hash_slots & unclean_).none(); }
  void expect(const HashSlots& hash_slots);
  /// Ends `expect`. The keys stay only if `set_owned` is about to include their slots.
  void stop_expecting(const HashSlots& hash_slots, bool keeps_keys);

  /// Commands on frozen or unclean slots wait.
  void freeze(const HashSlots& hash_slots);
  bool must_wait(HashSlot hash_slot) const { return frozen_[hash_slot] || unclean_[hash_slot]; }
  /// Commands that may write to these slots wait too.
  void hold_writes(const HashSlots& hash_slots);
  bool holds_writes(HashSlot hash_slot) const { return held_[hash_slot]; }
  /// Has the session resumed when any of that changes, or at `wake`.
  void wait(Session& session) {
    session.waiting = Waiting::for_hash_slot;
    waiting_.push_back(session.id);
  }
  void wake();

  bool has_leftovers() const { return is_sweeping_; }
  /// Some tens of microseconds of sweeping.
  void sweep_some();

 private:
  void update();

  Collaborators with_;
  HashSlots owned_;
  HashSlots expected_;
  HashSlots unclean_;
  HashSlots frozen_;
  HashSlots held_;
  bool is_loading_ = false;
  bool is_sweeping_ = false;
  HashSlotWalk walk_;
  std::vector<ClientId> waiting_;
};

}  // namespace miniredis
