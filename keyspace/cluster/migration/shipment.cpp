#include "keyspace/cluster/migration/shipment.hpp"

#include "base/assert.hpp"
#include "protocol/hash_slot.hpp"
#include "store/expansion.hpp"
#include "store/snapshot/dump_payload.hpp"
#include "store/store.hpp"

namespace miniredis {
namespace {

constexpr int walk_steps_per_parcel = 32;

}  // namespace

bool Shipment::key_changed(int db, std::string_view key) {
  if (!hash_slots_[hash_slot_of(key)]) return false;
  if (!large_ || large_->cutter.is_done() || KeyView(large_->name) != KeyView(db, key)) {
    changed_.emplace(db, key);
    return true;
  }
  // Its pieces are worthless now, and it has yet to be sent in this pass.
  if (large_->is_sent_again) ++interruptions_;
  interrupted_ = large_->name;
  due_.insert(std::move(large_->name));
  large_.reset();
  return true;
}

void Shipment::start_pass() {
  MINIREDIS_ASSERT(has_finished_pass());
  due_.swap(changed_);
  is_first_pass_ = false;
}

void Shipment::pack(Parcel& parcel) {
  if (large_) return pack_piece(parcel);
  has_walked() ? pack_due_keys(parcel) : pack_next_keys(parcel);
}

void Shipment::confirmed() {
  if (large_ && large_->cutter.is_done()) large_.reset();
}

std::optional<HashSlot> Shipment::hash_slot_to_hold() const {
  if (!large_ || !large_->is_sent_again) return std::nullopt;
  return hash_slot_of(large_->name.second);
}

bool Shipment::is_large(Entry entry) const {
  return sends_pieces_ && entry.value() != nullptr &&
         entry.value()->bytes() >= smallest_large_value;
}

/// As RESTORE's ABSTTL takes it, by the taker's clock.
int64_t Shipment::deadline_of(Entry entry) const {
  if (!entry.has_deadline()) return 0;
  int64_t deadline = 0;
  if (__builtin_add_overflow(wall_.to_unix(entry.deadline()), clock_difference_, &deadline))
    return INT64_MAX;
  return std::max<int64_t>(deadline, 1);
}

void Shipment::pack_whole(Parcel& parcel, int db, Entry entry) const {
  parcel.select(db);
  parcel.add({"restore", entry.key(), NumberText(deadline_of(entry)).view(),
              dump_payload(PlainEntry(entry, store_.entries().dictionaries()).get()), "replace",
              "absttl"});
}

void Shipment::pack_next_keys(Parcel& parcel) {
  for (int step = 0; step < walk_steps_per_parcel && !parcel.is_full() && !has_walked(); ++step) {
    for (const Handle handle : walk_.step(store_, hash_slots_)) {
      const int db = store_.entries().table_of(handle).db;
      const Entry entry = store_.entries()[handle];
      if (parcel.has_enough_bytes() || is_large(entry)) {
        due_.emplace(db, entry.key());
      } else {
        pack_whole(parcel, db, entry);
      }
    }
  }
}

void Shipment::pack_due_keys(Parcel& parcel) {
  while (!due_.empty() && !parcel.is_full() && !large_) {
    const KeyName name = std::move(due_.extract(due_.begin()).value());
    const Slot slot = store_.find(name.first, name.second, Lookup::quiet);
    changed_.erase(name);
    if (!slot.exists()) {
      parcel.select(name.first);
      parcel.add({"del", name.second});
    } else if (const Entry stored = store_.entries()[slot.handle()]; !is_large(stored)) {
      pack_whole(parcel, name.first, stored);
    } else {
      const Value& value = *slot.entry().value();
      large_.emplace(LargeKey{.name = name,
                              .value = store_.pin(value),
                              .cutter = ValueCutter(value),
                              .memory = static_cast<int64_t>(value.bytes()),
                              .deadline = deadline_of(slot.entry()),
                              .is_sent_again = !is_first_pass_ || interrupted_ == name});
    }
  }
}

void Shipment::pack_piece(Parcel& parcel) {
  const auto& [db, key] = large_->name;
  parcel.select(db);
  if (!large_->cutter.is_done()) {
    const Entries& entries = store_.entries();
    const Handle handle = entries.find(store_.table(db), key, entries.hash(key));
    MINIREDIS_ASSERT(handle != no_handle && entries[handle].value() == large_->value.get());
    const std::string_view piece = large_->cutter.next(Parcel::enough_bytes);
    parcel.add({"cluster", "import-piece", key, NumberText(large_->memory).view(),
                NumberText(large_->bytes_sent).view(), piece});
    large_->bytes_sent += std::ssize(piece);
  }
  if (large_->cutter.is_done())
    parcel.add({"cluster", "import-key", key, NumberText(large_->deadline).view()});
}

}  // namespace miniredis
