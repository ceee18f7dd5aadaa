#pragma once

#include <array>
#include <memory>
#include <optional>
#include <set>
#include <vector>

#include "store/dictionaries.hpp"
#include "store/entry.hpp"
#include "store/entry_keeper.hpp"
#include "store/hash_index.hpp"
#include "store/hash_slots.hpp"
#include "store/hashing.hpp"
#include "store/holdings.hpp"
#include "store/holds.hpp"
#include "store/journal.hpp"
#include "store/key_census.hpp"
#include "store/pages.hpp"

namespace miniredis {

/// One database's index. It keeps its id through SWAPDB, and outlives a flush until it is freed.
struct Table {
  static constexpr int flushed = -1;

  TableId id = 0;
  uint64_t number = 0;  ///< Unlike the id, it is never used again.
  int db = flushed;
  HashIndex<Handle> index;
  size_t expiring_keys = 0;
  __int128_t deadline_sum = 0;
  std::vector<uint32_t> keys_by_hash_slot;  ///< Only in a cluster, and only while there are keys.

  size_t bytes() const { return index.bytes() + keys_by_hash_slot.size() * sizeof(uint32_t); }
};

/// What an entry is to hold: a Value, a small collection, or else `size` bytes that begin with
/// `start` and go on in zeros. Those are a string, or the `CompressedForm` of the type given.
struct Payload {
  std::string_view start;
  size_t size = 0;
  Value* value = nullptr;
  std::optional<CellForm> form;
  std::optional<ValueType> compressed;

  static Payload of(Entry entry) {
    if (Value* value = entry.value()) return {.value = value};
    if (entry.has_cell_form()) return {.form = entry.cell_form()};
    if (!entry.is_compressed()) return {entry.string(), entry.string().size()};
    const CompressedForm form = entry.compressed_form();
    return {.start = {form.frame.end() - form.bytes(), form.bytes()},
            .size = form.bytes(),
            .compressed = form.type};
  }
  size_t bytes_in_cell() const {
    if (form) return size_t{1} + form->length;
    if (compressed) return size;
    return value != nullptr ? sizeof(void*) : Entry::payload_bytes_for(size);
  }
};

/// The bottom of the write path. Whatever creates, changes, moves or removes an entry does it here,
/// and this keeps the indexes, the accounting and the journal in step.
class Entries {
 public:
  Entries(size_t namespace_count, uint64_t hash_seed)
      : namespaces_(namespace_count), hash_seed_(hash_seed) {}
  Entries(const Entries&) = delete;
  Entries& operator=(const Entries&) = delete;
  ~Entries();

  /// Null if all `max_tables` are in use.
  Table* add_table(int db);
  void remove_empty_table(Table& table);
  /// Null if the id is not in use.
  const Table* table(TableId id) const { return tables_[id].get(); }
  Table& table_of(Handle handle) const { return *tables_[(*this)[handle].table()]; }

  Entry operator[](Handle handle) const { return Entry(pages_.address(handle)); }
  uint64_t hash(std::string_view key) const { return hash_bytes(key, hash_seed_); }
  /// Has keys counted by hash slot. There must be none yet.
  void count_by(HashSlotOf function) { hash_slot_of_ = function; }
  bool counts_by_hash_slot() const { return hash_slot_of_ != nullptr; }
  HashSlot hash_slot(std::string_view key) const { return hash_slot_of_(key); }
  NamespaceId namespace_of(Handle handle) const { return pages_.group(handle).name_space; }
  void prefetch(Handle handle) const;

  Handle find(const Table& table, std::string_view key, uint64_t hash) const {
    const Handle* found =
        table.index.find(hash, [&](Handle at) { return (*this)[at].key() == key; });
    return found != nullptr ? *found : no_handle;
  }

  /// The cell and whatever hangs off it.
  size_t bytes(Handle handle) const;
  static size_t bytes_for_string(size_t key_size, size_t string_size, bool has_deadline);
  static size_t bytes_for_value(size_t key_size, const Value& value, bool has_deadline);

  /// The entry takes over the payload's Value.
  Handle create(Table& table, NamespaceId name_space, std::string_view key, uint64_t hash,
                const Payload& payload, Millis deadline);

  /// Gives an entry new contents, which may overlap the old, and returns where it is now. A Value
  /// that it no longer holds goes to `displaced`.
  Handle rewrite(Handle handle, NamespaceId name_space, const Payload& payload, Millis deadline,
                 std::unique_ptr<Value>& displaced);

  /// Comes before a change in place, and returns the entry's bytes.
  size_t begin_edit(Handle handle) const {
    if (keeper_ != nullptr) [[unlikely]]
      keeper_->before_editing((*this)[handle]);
    return bytes(handle);
  }
  /// Accounts for a Value that was changed in place, when the entry had `bytes_before`.
  void remeasure(Handle handle, size_t bytes_before);
  std::span<char> writable_string(Handle handle) const { return (*this)[handle].writable_string(); }

  /// Removes an entry, and returns its Value if it had one.
  std::unique_ptr<Value> destroy(Handle handle, uint64_t hash, AccessEvent::Kind fate);
  std::unique_ptr<Value> destroy_any(Table& table);

  /// What is written in these namespaces is offered to the LRU actor, if it may compress.
  void compress_in(NamespaceSet namespaces) { compressed_namespaces_ = namespaces; }
  NamespaceSet compressed_namespaces() const { return compressed_namespaces_; }
  void offer(Handle handle) {
    if (compressed_namespaces_ != 0) offer_if_suitable(handle);
  }
  /// A running total.
  uint64_t offered_bytes() const { return offered_bytes_; }
  Dictionaries& dictionaries() { return dictionaries_; }
  const Dictionaries& dictionaries() const { return dictionaries_; }
  /// 0 unless it is compressed.
  size_t growth_if_expanded(Handle handle) const;
  /// Makes a compressed entry plain, and returns where it is now.
  Handle expand(Handle handle, NamespaceId name_space);

  /// Null unless a snapshot is being made.
  EntryKeeper* keeper() const { return keeper_; }
  void set_keeper(EntryKeeper* keeper) { keeper_ = keeper; }
  /// Gives new entries the other mark from now on, and returns it.
  bool flip_mark() { return new_mark_ = !new_mark_; }

  Holds& holds() { return holds_; }
  bool is_held(Handle handle) const { return holds_.contains(handle); }
  /// Each hears of every key that comes or goes.
  std::vector<KeyCensus*>& censuses() { return censuses_; }

  /// While a pin lasts, no part of its value moves, whatever becomes of the entry: something has
  /// cursors or views into it. A pin may outlive its value.
  struct Unpin {
    Entries* entries;
    void operator()(const Value* value) const {
      entries->pinned_.erase(entries->pinned_.find(value));
    }
  };
  using Pin = std::unique_ptr<const Value, Unpin>;
  Pin pin(const Value& value) { return {*pinned_.insert(&value), Unpin{this}}; }
  /// Whether what hangs off the entry must.
  bool must_stay(Handle handle) const {
    return is_held(handle) || (!pinned_.empty() && pinned_.contains((*this)[handle].value()));
  }

  /// One step of `Pages::compact`.
  bool compact();
  void return_page() { pages_.return_page(); }
  /// Shows a mover what the cell points to. Returns the Value if its parts are to follow.
  Value* move_key_and_object(Handle handle, Mover& mover);

  const Pages& pages() const { return pages_; }
  void limit_pages(size_t pages) { pages_.limit_to(pages); }
  Journal& journal() { return journal_; }
  const std::vector<NamespaceHoldings>& namespaces() const { return namespaces_; }

  size_t entry_bytes() const { return entry_bytes_; }
  size_t index_bytes() const { return index_bytes_; }
  size_t used_bytes() const { return entry_bytes_ + index_bytes_ + pages_.table_bytes(); }
  /// Counts everything again from the entries themselves. True if the accounts agree.
  bool accounts_are_right() const;

 private:
  friend class Expansion;

  /// Noise is told by its source, since to read the cell would wait for it to reach the cache.
  bool may_be_offered(const Payload& payload) const {
    if (compressed_namespaces_ == 0 || payload.compressed) return false;
    return payload.size == 0 || payload.start.size() != payload.size ||
           PlainForm{.bytes = payload.start}.may_compress();
  }
  void offer_if_suitable(Handle handle);
  Tally& tally_of(Group group) {
    return group.has_deadline ? namespaces_[group.name_space].expiring
                              : namespaces_[group.name_space].lasting;
  }
  void add_to_accounts(Handle handle, size_t bytes);
  void remove_from_accounts(Handle handle, size_t bytes);
  static void fill(Entry entry, Entry::Header header, const char* key_field, const Payload& payload,
                   Millis deadline);
  void count_in_hash_slot(Table& table, std::string_view key, int change);
  void follow_move(Handle from, Handle to);
  std::unique_ptr<Value> release(Handle handle, AccessEvent::Kind fate, uint32_t key_fingerprint);

  Pages pages_;
  Journal journal_;
  std::array<std::unique_ptr<Table>, max_tables> tables_;
  std::vector<NamespaceHoldings> namespaces_;
  size_t entry_bytes_ = 0;
  size_t index_bytes_ = 0;
  uint64_t hash_seed_;
  HashSlotOf hash_slot_of_ = nullptr;
  EntryKeeper* keeper_ = nullptr;
  Holds holds_;
  std::vector<KeyCensus*> censuses_;
  std::multiset<const Value*> pinned_;
  bool new_mark_ = false;
  uint64_t last_table_number_ = 0;
  Dictionaries dictionaries_;
  NamespaceSet compressed_namespaces_ = 0;
  uint64_t offered_bytes_ = 0;
};

}  // namespace miniredis
