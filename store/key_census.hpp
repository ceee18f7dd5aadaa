#pragma once

#include <deque>
#include <functional>
#include <optional>
#include <set>
#include <string>
#include <string_view>

#include "store/entry.hpp"
#include "store/hash_slots.hpp"

namespace miniredis {

class Store;
struct Table;

/// Names each key that a database had at one instant, once, a few at a time while it changes.
///
/// It scans the index, and hears of each key that comes or goes. Behind the cursor neither matters.
/// Ahead of it, one that goes is named now, and one that comes is remembered so as to be skipped.
/// The database must not be flushed or swapped meanwhile.
class KeyCensus {
 public:
  using Filter = std::function<bool(std::string_view key)>;

  /// Only the keys that pass the filter are named.
  KeyCensus(Store& store, int db, Filter filter);
  KeyCensus(const KeyCensus&) = delete;
  KeyCensus& operator=(const KeyCensus&) = delete;
  ~KeyCensus();

  bool is_finished() const { return has_scanned_ && gone_.empty(); }
  /// Returns how many keys it looked at. `name` must leave the store alone.
  size_t step(const std::function<void(std::string_view key)>& name);
  size_t bytes() const { return bytes_; }

  /// For `Entries`.
  void came(Entry entry);
  void goes(Entry entry);

 private:
  bool is_ahead(Entry entry) const;
  bool was_shown(Entry entry) const;

  Store& store_;
  const Table& table_;
  Filter filter_;
  Millis instant_;
  std::optional<HashSlots> hidden_;
  uint64_t cursor_ = 0;
  bool has_scanned_ = false;
  std::set<std::string, std::less<>> newcomers_;
  std::deque<std::string> gone_;
  size_t bytes_ = 0;
};

}  // namespace miniredis
