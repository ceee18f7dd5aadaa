#pragma once

#include <cstddef>
#include <vector>

namespace miniredis {

struct Tally {
  size_t keys = 0;
  size_t bytes = 0;

  friend Tally operator+(Tally a, Tally b) { return {a.keys + b.keys, a.bytes + b.bytes}; }
  friend bool operator==(Tally, Tally) = default;
};

/// A namespace's entries and their values, at allocated size.
struct NamespaceHoldings {
  Tally lasting;
  Tally expiring;

  Tally total() const { return lasting + expiring; }
  friend bool operator==(NamespaceHoldings, NamespaceHoldings) = default;
};

/// What the keyspace holds. The LRU and TTL actors' tables come on top.
struct Holdings {
  std::vector<NamespaceHoldings> namespaces;
  size_t bytes = 0;  ///< The namespaces, the indexes and values that are being freed.
  bool is_freeing = false;
};

}  // namespace miniredis
