#pragma once

#include <memory>
#include <string>
#include <unordered_map>
#include <vector>

#include "store/entries.hpp"

namespace miniredis {

/// Frees, a little at a time, what would take too long to free at once: large values and flushed
/// databases. They count as used memory until they are gone.
class Graveyard {
 public:
  explicit Graveyard(Entries& entries) : entries_(entries) {}

  enum class When : bool { now_if_small, later };

  /// Takes null too.
  void bury(std::unique_ptr<Value> value, When when = When::now_if_small) {
    if (value) dispose(std::move(value), when);
  }
  void bury(Table& table) { tables_.push_back(&table); }

  /// For a stream that may hold the entries of erased consumers. Say it again if its key changes.
  void sweep(Handle stream);

  bool is_sweeping() const { return !unswept_.empty(); }

  /// Goes on to free a value that the keeper retained. Any other is left alone.
  void release(const Value* value);

  bool empty() const {
    return values_.empty() && tables_.empty() && retained_.empty() && unswept_.empty();
  }
  bool holds_tables() const { return !tables_.empty(); }
  /// False if all that is left waits for a snapshot, or for a key that is held.
  bool has_work() const {
    return !values_.empty() || can_sweep() || (!tables_.empty() && !is_held_back());
  }
  /// About 50 µs of work.
  void free_some();

  /// Not the flushed tables, whose entries stay in the accounts until they are freed.
  size_t value_bytes() const { return value_bytes_; }
  size_t pending_objects() const;
  uint64_t freed_objects() const { return freed_objects_; }
  void reset_statistics() { freed_objects_ = 0; }

  /// A running total of heap bytes freed.
  uint64_t released_bytes() const { return released_bytes_; }

 private:
  struct Unswept {
    TableId table = 0;
    std::string key;
  };

  /// `no_handle` if it is no longer a stream.
  Handle find(const Unswept& stream) const;
  bool can_sweep() const { return !unswept_.empty() && !entries_.is_held(find(unswept_.back())); }
  void sweep_some();
  void dispose(std::unique_ptr<Value> value, When when);
  bool release_some(Value& value, size_t pieces);
  void free_some_of(Table& table);
  bool is_held_back() const {
    return entries_.keeper() != nullptr && entries_.keeper()->is_behind();
  }

  Entries& entries_;
  std::vector<std::unique_ptr<Value>> values_;
  std::vector<Table*> tables_;
  std::vector<Unswept> unswept_;
  std::unordered_map<const Value*, std::unique_ptr<Value>> retained_;
  size_t value_bytes_ = 0;
  uint64_t freed_objects_ = 0;
  uint64_t released_bytes_ = 0;
};

}  // namespace miniredis
