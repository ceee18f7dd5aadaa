#pragma once

#include <functional>
#include <optional>
#include <span>
#include <vector>

#include "store/change.hpp"
#include "store/entries.hpp"
#include "store/graveyard.hpp"
#include "store/namespaces.hpp"
#include "store/slot.hpp"

namespace miniredis {

/// How a lookup counts: as a hit or miss in the statistics, as a use of the key, or both.
enum class Lookup : uint8_t { read, write, peek, quiet };

struct NamespaceStatistics {
  uint64_t hits = 0;
  uint64_t misses = 0;
  uint64_t expired = 0;
  uint64_t evicted = 0;
};

struct DatabaseSummary {
  size_t keys = 0;
  size_t expiring_keys = 0;
  Millis mean_ttl = 0;
  size_t index_bytes = 0;
};

/// The databases. It knows nothing of commands, and learns the time only from `set_now`.
class Store {
 public:
  struct Options {
    int databases = 16;
    std::vector<NamespaceRule> namespaces;
    uint64_t seed = 0;
  };

  Store(Options options, StoreObserver& observer);

  Millis now() const { return now_; }
  void set_now(Millis now) { now_ = now; }
  int database_count() const { return static_cast<int>(databases_.size()); }
  Random& random() { return random_; }
  /// For collections that hash their members.
  uint64_t hash_seed() const { return hash_seed_; }

  /// Expires the key first if it is due. `key` must outlive the slot and not be a view of stored
  /// data.
  Slot find(int db, std::string_view key, Lookup lookup);
  /// As `find`, but true for a key that is due and not yet removed, which it leaves alone.
  bool has_entry(int db, std::string_view key) const;

  /// Brings the keys' buckets and then their entries into cache, so that the waits overlap.
  static constexpr size_t prefetch_group = 16;
  void prefetch(int db, std::span<const std::string_view> keys) const;

  /// Visits one bucket's keys and returns the next cursor, 0 at the end. A key that exists
  /// throughout a scan is visited at least once. Keys that are due are expired instead.
  uint64_t scan(int db, uint64_t cursor, const std::function<void(Entry)>& visit);
  /// Visits each key that is not due, once.
  void for_each(int db, const std::function<void(Entry)>& visit) const;
  std::optional<Entry> random_entry(int db);

  size_t size(int db) const;
  const Table& table(int db) const { return *databases_[db]; }
  DatabaseSummary summary(int db) const;

  /// Takes constant time: the keys are freed in the background.
  void flush(int db);
  void swap(int first, int second);

  /// For a cluster. Keys are counted by hash slot from `count_by` on, when there must be none yet.
  void count_by(HashSlotOf hash_slot_of) { entries_.count_by(hash_slot_of); }
  size_t size(int db, HashSlot hash_slot) const;
  HashSlots occupied_hash_slots() const;
  /// The keys of these hash slots are left out of scans, sizes and random picks. `find` still finds
  /// them.
  void hide(const HashSlots& hash_slots) {
    hidden_ = hash_slots.any() ? std::optional(hash_slots) : std::nullopt;
  }
  bool is_hidden(std::string_view key) const {
    return hidden_ && (*hidden_)[entries_.hash_slot(key)];
  }
  /// Removes an entry without telling the observer, unless it is held.
  void discard(Handle handle);

  /// While paused, a key that is due reads as missing but stays. Nothing may be written meanwhile.
  void pause_expiry(bool paused) { expiry_paused_ = paused; }

  /// Whether the observer also hears of each lookup that counts as a miss.
  void announce_misses(bool wanted) { announces_misses_ = wanted; }

  /// Removes those that are due, whatever the handles name by now. Returns the worst lateness.
  Millis expire(std::span<const Handle> handles);

  /// Evicts victims in order, skipping those that the journal saw change, until `enough()`.
  /// Returns how many went.
  size_t evict(std::span<const Handle> victims, const std::function<bool()>& enough);

  Holds& holds() { return entries_.holds(); }

  /// For memory that counts as the store's, though no entry has it: a value that is being built, or
  /// was taken and is being sent. `counted` is what the caller last said.
  void recount_outside(size_t& counted, size_t bytes) {
    outside_bytes_ += bytes - counted;
    counted = bytes;
  }

  size_t used_bytes() const {
    return entries_.used_bytes() + graveyard_.value_bytes() + outside_bytes_;
  }
  size_t used_bytes(NamespaceId name_space) const {
    return entries_.namespaces()[name_space].total().bytes;
  }
  /// Whether it must take no more entries, whatever maxmemory says.
  bool is_nearly_full() const { return entries_.pages().is_nearly_full(); }
  /// Makes that so at fewer pages, since a test cannot fill them all.
  void limit_pages(size_t pages) { entries_.limit_pages(pages); }
  Holdings holdings() const { return {entries_.namespaces(), used_bytes(), !graveyard_.empty()}; }

  const Namespaces& namespaces() const { return namespaces_; }
  const std::vector<NamespaceStatistics>& statistics() const { return statistics_; }
  void reset_statistics();

  const Entries& entries() const { return entries_; }
  Entries::Pin pin(const Value& value) { return entries_.pin(value); }
  Journal& journal() { return entries_.journal(); }
  Graveyard& graveyard() { return graveyard_; }

 private:
  friend class Slot;
  friend class Compactor;
  friend class Evacuation;
  friend class SnapshotWalk;
  friend class KeyCensus;
  friend class Recoder;

  void drop(Handle handle, Change::Family why,
            Graveyard::When when = Graveyard::When::now_if_small);
  void prefetch_for_removal(std::span<const Handle> handles) const;
  void move_to_own_namespaces(Table& table);

  StoreObserver& observer_;
  Namespaces namespaces_;
  Random random_;
  uint64_t hash_seed_;
  Entries entries_;
  Graveyard graveyard_{entries_};
  std::vector<Table*> databases_;
  std::vector<NamespaceStatistics> statistics_;
  std::vector<Handle> compressed_reads_;  ///< The first thousands since they were last taken.
  size_t outside_bytes_ = 0;
  Millis now_ = 0;
  bool expiry_paused_ = false;
  std::optional<HashSlots> hidden_;
  bool announces_misses_ = false;
};

}  // namespace miniredis
