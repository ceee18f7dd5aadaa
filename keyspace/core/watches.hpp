#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <set>
#include <unordered_map>
#include <vector>

#include "keyspace/core/key_map.hpp"
#include "keyspace/core/session.hpp"

namespace miniredis {

class Leftovers;
class Store;

/// Who watches which key. A change sets the watchers' `watched_key_changed`.
class Watches {
 public:
  Watches(Store& store, Leftovers& leftovers) : store_(store), leftovers_(leftovers) {}

  void watch(Session& session, std::string_view key);
  /// Takes constant time.
  void unwatch_all(Session& session);

  /// Whether EXEC must abort. A key that has come due counts as changed.
  bool has_changed(Session& session);

  void key_changed(int db, std::string_view key) {
    if (!by_session_.empty()) mark_watchers(db, key);
  }
  void mark_where(const std::function<bool(std::string_view key)>& has_changed);
  /// As `StoreObserver::replacing`.
  void replacing(int db, int other);

 private:
  struct Watcher;
  using Watchers = KeyMap<std::set<Watcher*>>;

  /// One session's watches, from its first WATCH until they end. Until it is marked, its keys are
  /// as they were when they were watched, so what was noted of them then still holds.
  struct Watcher {
    Session* session = nullptr;  ///< Null once they have ended, and are being freed.
    std::vector<Watchers::iterator> keys;
    std::set<int> databases_with_keys;
    std::optional<Watchers::iterator> first_due;
    Millis first_deadline = 0;
  };

  void mark_watchers(int db, std::string_view key);

  Store& store_;
  Leftovers& leftovers_;
  Watchers watchers_;
  std::unordered_map<const Session*, std::shared_ptr<Watcher>> by_session_;
};

}  // namespace miniredis
