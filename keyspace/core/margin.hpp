#pragma once

#include <cstddef>

#include "keyspace/core/room_rule.hpp"

namespace miniredis {

class Store;
struct Settings;

/// How far past its limits the keyspace may go.
///
/// If a full server refused every write that might add a byte, a full queue could never drain: to
/// take a job is to move it to another list, or to note that it is pending. If it refused none of
/// them, consumers that never acknowledge would grow it without bound. So such commands have a
/// margin above each limit, which plain writes cannot use up.
///
/// The keyspace judges this alone, without the memory actor, because a command in a script or one
/// that was woken cannot wait for an answer.
class Margin {
 public:
  /// Whether what eviction could take counts as used. Only a command that cannot wait for eviction
  /// may count on its coming afterwards.
  enum class Counting : bool { everything, unevictable };

  Margin(const Settings& settings, Store& store) : settings_(settings), store_(store) {}

  static size_t above(size_t limit);

  /// Of the LRU and TTL actors, as the memory actor last knew them.
  void set_table_bytes(size_t bytes) { table_bytes_ = bytes; }

  /// As maxmemory counts it.
  size_t used_bytes() const;

  bool allows(const NetGrowth& growth, Counting counting) const;
  /// `maxmemory 1` is how tests and operators make a server refuse whatever could add data.
  bool allows_replacing() const;
  /// What is left for a key of this namespace.
  size_t room(NamespaceId name_space) const;
  /// Whether the server or that namespace is past its limit by so many margins, or holds twice it.
  bool is_exceeded(size_t margins, NamespaceId name_space = 0) const;

 private:
  size_t server_room(Counting counting) const;
  size_t namespace_room(NamespaceId name_space, Counting counting) const;

  const Settings& settings_;
  Store& store_;
  size_t table_bytes_ = 0;
};

}  // namespace miniredis
