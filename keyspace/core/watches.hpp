#pragma once

#include <functional>
#include <set>
#include <unordered_map>
#include <vector>

#include "keyspace/core/key_map.hpp"
#include "keyspace/core/session.hpp"

namespace miniredis {

class Store;

/// Who watches which key. A change sets the watchers' `watched_key_changed`.
class Watches {
 public:
  explicit Watches(Store& store) : store_(store) {}

  void watch(Session& session, std::string_view key);
  void unwatch_all(Session& session);

  /// Whether EXEC must abort. A key that has come due counts as changed.
  bool has_changed(Session& session);

  void key_changed(int db, std::string_view key) {
    if (!watchers_.empty()) mark_watchers(db, key);
  }
  void mark_where(const std::function<bool(std::string_view key)>& has_changed);
  /// As `StoreObserver::replacing`.
  void replacing(int db, int other);

 private:
  void mark_watchers(int db, std::string_view key);

  Store& store_;
  KeyMap<std::set<Session*>> watchers_;
  std::unordered_map<const Session*, std::vector<KeyName>> watched_;
};

}  // namespace miniredis
