#pragma once

#include <optional>
#include <set>

#include "keyspace/cluster/migration/parcel.hpp"
#include "keyspace/core/key_map.hpp"
#include "store/clock.hpp"
#include "store/entries.hpp"
#include "store/hash_slot_walk.hpp"
#include "store/snapshot/value_pieces.hpp"

namespace miniredis {

/// Which keys of a hand-over the taker still lacks, and their packing into parcels.
///
/// It works in passes. The first sends every key, and each later one those that changed during the
/// one before. So after a pass the taker has each key as it was at the start of that pass, or
/// later.
class Shipment {
 public:
  /// A value of this size takes too long, and too much memory, to be sent in one command.
  static constexpr size_t smallest_large_value = size_t{1} << 20;

  /// `clock_difference` is added to deadlines.
  Shipment(Store& store, const WallOffset& wall, const HashSlots& hash_slots,
           int64_t clock_difference, bool sends_pieces)
      : store_(store),
        wall_(wall),
        hash_slots_(hash_slots),
        clock_difference_(clock_difference),
        sends_pieces_(sends_pieces) {}

  /// Must hear of every change before the next `pack`. False if the key is not one of these.
  bool key_changed(int db, std::string_view key);
  size_t changed_keys() const { return changed_.size(); }

  bool has_walked() const { return walk_.is_finished(); }
  bool has_finished_pass() const { return has_walked() && due_.empty() && !large_; }
  void start_pass();
  /// Adds what comes next in this pass, which may be nothing yet.
  void pack(Parcel& parcel);
  /// The taker has carried out the last parcel in full.
  void confirmed();

  /// The slot of the large key that is on its way, if that is known to change: it is being sent
  /// again. It can only arrive if it is left alone for long enough.
  std::optional<HashSlot> hash_slot_to_hold() const;
  bool is_sending_pieces() const { return large_.has_value(); }
  /// How many large keys changed half-way although their slots were held.
  int interruptions() const { return interruptions_; }

 private:
  struct LargeKey {
    KeyName name;
    Entries::Pin value;
    ValueCutter cutter;
    int64_t memory = 0;
    int64_t deadline = 0;
    int64_t bytes_sent = 0;
    bool is_sent_again = false;
  };

  bool is_large(Entry entry) const;
  int64_t deadline_of(Entry entry) const;
  void pack_whole(Parcel& parcel, int db, Entry entry) const;
  void pack_next_keys(Parcel& parcel);
  void pack_due_keys(Parcel& parcel);
  void pack_piece(Parcel& parcel);

  Store& store_;
  const WallOffset& wall_;
  HashSlots hash_slots_;
  int64_t clock_difference_;
  bool sends_pieces_;

  HashSlotWalk walk_;
  std::set<KeyName, KeyOrder> due_;      ///< In this pass.
  std::set<KeyName, KeyOrder> changed_;  ///< For the next.
  bool is_first_pass_ = true;
  std::optional<LargeKey> large_;
  std::optional<KeyName> interrupted_;
  int interruptions_ = 0;
};

}  // namespace miniredis
