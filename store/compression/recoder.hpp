#pragma once

#include <optional>
#include <vector>

#include "store/compression/jobs.hpp"
#include "store/store.hpp"

namespace miniredis {

/// Changes entries from plain to compressed and back. No client is told, and neither counts as a
/// use. It moves entries, so it runs only between commands. Any handle may be stale.
class Recoder {
 public:
  explicit Recoder(Store& store) : store_(store), entries_(store.entries_) {}

  /// From now on, what is written in these namespaces is offered to the LRU actor. What is there
  /// already is offered by `offer_some`.
  void compress_in(NamespaceSet namespaces);
  NamespaceSet namespaces() const { return entries_.compressed_namespaces(); }
  bool has_more_to_offer() const { return walked_table_ < max_tables; }
  /// Some tens of microseconds of that.
  void offer_some();

  /// Nothing if it is no longer a plain value that should be compressed.
  std::optional<CopiedValue> value_to_copy(Handle handle) const;
  /// Does nothing if the entry has changed since it was copied.
  void store(const CopiedValue& value);
  /// For one that the LRU actor named, and that is to stay as it is.
  void settle(Handle handle);

  /// What `expand` would add. Nothing if it is not compressed, or must stay so.
  std::optional<size_t> growth_if_expanded(Handle handle) const;
  void expand(Handle handle);

  /// Those that have values, where compression is on.
  std::vector<Scope> scopes() const;
  Dictionaries& dictionaries() { return entries_.dictionaries(); }
  std::vector<Handle>& compressed_reads() { return store_.compressed_reads_; }

 private:
  std::optional<Scope> scope_of(Handle handle) const;
  bool must_stay(Handle handle) const;

  Store& store_;
  Entries& entries_;
  size_t walked_table_ = max_tables;
  uint64_t cursor_ = 0;
};

}  // namespace miniredis
