#pragma once

#include <cstdint>

#include "store/change.hpp"

namespace miniredis {

class Blocking;
class Executor;
class KeyEvents;
class Parts;
class Store;
class Tracking;
class Watches;

/// Counts the store's changes, and passes each on to all who must hear of it.
class Changes final : public StoreObserver {
 public:
  Changes(Store& store, Executor& executor, KeyEvents& key_events, Tracking& tracking,
          Watches& watches, Blocking& blocking, Parts& parts)
      : store_(store),
        executor_(executor),
        key_events_(key_events),
        tracking_(tracking),
        watches_(watches),
        blocking_(blocking),
        parts_(parts) {}

  /// Changes to keys and databases since the start.
  uint64_t count() const { return count_; }
  /// For what a snapshot holds besides keys.
  void count_one() { ++count_; }

 private:
  void changed(int db, std::string_view key, Change change) override;
  void replacing(int db, int other) override;

  Store& store_;
  Executor& executor_;
  KeyEvents& key_events_;
  Tracking& tracking_;
  Watches& watches_;
  Blocking& blocking_;
  Parts& parts_;
  uint64_t count_ = 0;
};

}  // namespace miniredis
