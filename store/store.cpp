#include "store/store.hpp"

#include <algorithm>

#include "base/attempt.hpp"

namespace miniredis {
namespace {

using Family = Change::Family;

/// RANDOMKEY's draws of keys that can be neither shown nor removed, before it looks at them all.
constexpr int max_vain_draws = 1000;
/// Of the values that expire together, since returning their pages takes 0.1 ms a megabyte.
constexpr size_t most_bytes_freed_at_once = size_t{4} << 20;

}  // namespace

Store::Store(Options options, StoreObserver& observer)
    : observer_(observer),
      namespaces_(std::move(options.namespaces)),
      random_(options.seed),
      hash_seed_(random_.next()),
      entries_(namespaces_.count(), hash_seed_),
      statistics_(namespaces_.count()) {
  for (int db = 0; db < options.databases; ++db) databases_.push_back(entries_.add_table(db));
}

Slot Store::find(int db, std::string_view key, Lookup lookup) {
  // The entry, notifications and tracking each copy the key.
  Attempt::expect(key.size() * 4);
  Slot slot(*this, *databases_[db], key, entries_.hash(key));
  if (const Handle handle = entries_.find(*slot.table_, key, slot.hash_); handle != no_handle) {
    if (const Entry entry = entries_[handle]; !entry.is_due(now_)) {
      slot.handle_ = handle;
      slot.entry_ = entry;
      if (lookup == Lookup::read || lookup == Lookup::write) journal().touched(handle);
    } else if (!expiry_paused_ && !holds().keeps(handle)) {
      drop(handle, Family::expired);
    }
  }
  if (lookup == Lookup::read || lookup == Lookup::peek) {
    NamespaceStatistics& statistics = statistics_[slot.name_space()];
    ++(slot.exists() ? statistics.hits : statistics.misses);
    if (announces_misses_ && !slot.exists())
      observer_.changed(db, key, {Family::missed, "keymiss"});
  }
  return slot;
}

bool Store::has_entry(int db, std::string_view key) const {
  return entries_.find(*databases_[db], key, entries_.hash(key)) != no_handle;
}

void Store::prefetch(int db, std::span<const std::string_view> keys) const {
  const HashIndex<Handle>& index = databases_[db]->index;
  std::array<uint64_t, prefetch_group> hashes;
  for (size_t i = 0; i < keys.size(); ++i) {
    hashes[i] = entries_.hash(keys[i]);
    index.prefetch(hashes[i]);
  }
  for (size_t i = 0; i < keys.size(); ++i) index.prefetch_overflow(hashes[i]);
  for (size_t i = 0; i < keys.size(); ++i) {
    if (const Handle* likely = index.find(hashes[i], [](Handle) { return true; })) {
      entries_.prefetch(*likely);
    }
  }
}

uint64_t Store::scan(int db, uint64_t cursor, const std::function<void(Entry)>& visit) {
  const HashIndex<Handle>& index = databases_[db]->index;
  std::vector<Handle> due;
  index.scan(cursor,
             [this](Handle handle) { __builtin_prefetch(entries_.pages().address(handle)); });
  const uint64_t next = index.scan(cursor, [&](Handle handle) {
    if (is_hidden(entries_[handle].key())) return;
    entries_[handle].is_due(now_) ? due.push_back(handle) : visit(entries_[handle]);
  });
  expire(due);
  return next;
}

void Store::for_each(int db, const std::function<void(Entry)>& visit) const {
  databases_[db]->index.for_each([&](Handle handle) {
    const Entry entry = entries_[handle];
    if (!entry.is_due(now_) && !is_hidden(entry.key())) visit(entry);
  });
}

std::optional<Entry> Store::random_entry(int db) {
  const HashIndex<Handle>& index = databases_[db]->index;
  // A key that is due is removed when it is drawn, so only the others can go on for ever.
  for (int vain_draws = 0; !index.empty() && vain_draws < max_vain_draws;) {
    const Handle handle = index.random_member(random_);
    const bool is_shown = !is_hidden(entries_[handle].key());
    if (is_shown && !entries_[handle].is_due(now_)) return entries_[handle];
    if (expiry_paused_ || !is_shown || holds().keeps(handle)) {
      ++vain_draws;
    } else {
      drop(handle, Family::expired);
    }
  }
  std::optional<Entry> chosen;
  if (size(db) == 0) return chosen;
  for_each(db, [&, seen = uint64_t{0}](Entry entry) mutable {
    if (random_.below(++seen) == 0) chosen = entry;
  });
  return chosen;
}

size_t Store::size(int db) const {
  const Table& table = *databases_[db];
  size_t keys = table.index.size();
  for (size_t hash_slot = 0; hidden_ && hash_slot < table.keys_by_hash_slot.size(); ++hash_slot) {
    if ((*hidden_)[hash_slot]) keys -= table.keys_by_hash_slot[hash_slot];
  }
  return keys;
}

size_t Store::size(int db, HashSlot hash_slot) const {
  const std::vector<uint32_t>& counts = databases_[db]->keys_by_hash_slot;
  return counts.empty() || (hidden_ && (*hidden_)[hash_slot]) ? 0 : counts[hash_slot];
}

HashSlots Store::occupied_hash_slots() const {
  HashSlots occupied;
  for (const Table* table : databases_) {
    for (size_t hash_slot = 0; hash_slot < table->keys_by_hash_slot.size(); ++hash_slot) {
      if (table->keys_by_hash_slot[hash_slot] > 0) occupied.set(hash_slot);
    }
  }
  return occupied;
}

void Store::discard(Handle handle) {
  if (holds().keeps(handle)) return;
  const uint64_t hash = entries_.hash(entries_[handle].key());
  graveyard_.bury(entries_.destroy(handle, hash, AccessEvent::Kind::freed));
}

DatabaseSummary Store::summary(int db) const {
  const Table& table = *databases_[db];
  const Millis mean_deadline = table.expiring_keys == 0
                                   ? now_
                                   : static_cast<Millis>(table.deadline_sum / table.expiring_keys);
  return {.keys = size(db),
          .expiring_keys = table.expiring_keys,
          .mean_ttl = std::max(mean_deadline, now_) - now_,
          .index_bytes = table.index.bytes()};
}

void Store::flush(int db) {
  Attempt::commit();
  observer_.replacing(db, StoreObserver::no_other);
  if (databases_[db]->index.empty()) return;
  databases_[db]->db = Table::flushed;
  graveyard_.bury(*databases_[db]);
  // Ids run out only if dozens of flushes are still being freed.
  while ((databases_[db] = entries_.add_table(db)) == nullptr) graveyard_.free_some();
}

void Store::swap(int first, int second) {
  if (first == second) return;
  Attempt::commit();
  observer_.replacing(first, second);
  observer_.replacing(second, first);
  std::swap(databases_[first], databases_[second]);
  databases_[first]->db = first;
  databases_[second]->db = second;
  if (!namespaces_.has_rule_for(first) && !namespaces_.has_rule_for(second)) return;
  move_to_own_namespaces(*databases_[first]);
  move_to_own_namespaces(*databases_[second]);
}

void Store::move_to_own_namespaces(Table& table) {
  table.index.for_each([&](Handle handle) {
    const Entry entry = entries_[handle];
    const NamespaceId name_space = namespaces_.namespace_of(table.db, entry.key());
    if (name_space == entries_.namespace_of(handle)) return;
    std::unique_ptr<Value> nothing_displaced;
    // It may keep its dictionary, which the new namespace neither teaches nor writes with.
    entries_.rewrite(handle, name_space, Payload::of(entry), entry.deadline(), nothing_displaced);
  });
}

void Store::drop(Handle handle, Family why, Graveyard::When when) {
  MINIREDIS_ASSERT(!entries_.is_held(handle));
  const Attempt::Interlude interlude;
  const std::string_view key = entries_[handle].key();
  const int db = entries_.table_of(handle).db;
  const bool evicted = why == Family::evicted && db != Table::flushed;
  if (db != Table::flushed) {
    NamespaceStatistics& statistics = statistics_[entries_.namespace_of(handle)];
    ++(evicted ? statistics.evicted : statistics.expired);
    observer_.changed(db, key, {why, evicted ? "evicted" : "expired"});
  }
  const auto fate = evicted ? AccessEvent::Kind::evicted : AccessEvent::Kind::freed;
  graveyard_.bury(entries_.destroy(handle, entries_.hash(key), fate), when);
}

/// Covers the first `prefetch_group` of the handles.
void Store::prefetch_for_removal(std::span<const Handle> handles) const {
  handles = handles.first(std::min(handles.size(), prefetch_group));
  const Pages& pages = entries_.pages();
  std::array<Handle, prefetch_group> live;
  size_t count = 0;
  for (const Handle handle : handles) {
    if (pages.is_live(handle)) live[count++] = handle;
  }
  for (size_t i = 0; i < count; ++i) __builtin_prefetch(pages.address(live[i]));
  std::array<uint64_t, prefetch_group> hashes;
  for (size_t i = 0; i < count; ++i) {
    hashes[i] = entries_.hash(entries_[live[i]].key());
    entries_.table_of(live[i]).index.prefetch(hashes[i]);
  }
  for (size_t i = 0; i < count; ++i) entries_.table_of(live[i]).index.prefetch_overflow(hashes[i]);
}

Millis Store::expire(std::span<const Handle> handles) {
  Millis worst_lateness = 0;
  const uint64_t enough_freed = graveyard_.released_bytes() + most_bytes_freed_at_once;
  for (size_t i = 0; i < handles.size() && !expiry_paused_; ++i) {
    if (i % prefetch_group == 0) prefetch_for_removal(handles.subspan(i));
    const Handle handle = handles[i];
    if (!entries_.pages().is_live(handle) || !entries_[handle].is_due(now_)) continue;
    if (holds().keeps(handle)) continue;
    worst_lateness = std::max(worst_lateness, now_ - entries_[handle].deadline());
    using enum Graveyard::When;
    drop(handle, Family::expired,
         graveyard_.released_bytes() < enough_freed ? now_if_small : later);
  }
  return worst_lateness;
}

size_t Store::evict(std::span<const Handle> victims, const std::function<bool()>& enough) {
  size_t removed = 0;
  for (size_t i = 0; i < victims.size() && !enough(); ++i) {
    if (i % prefetch_group == 0) prefetch_for_removal(victims.subspan(i));
    const Handle handle = victims[i];
    if (journal().has_changed(handle) || !entries_.pages().is_live(handle)) continue;
    if (holds().keeps(handle)) continue;
    drop(handle, entries_[handle].is_due(now_) ? Family::expired : Family::evicted);
    ++removed;
  }
  return removed;
}

void Store::reset_statistics() {
  std::ranges::fill(statistics_, NamespaceStatistics{});
  graveyard_.reset_statistics();
}

}  // namespace miniredis
