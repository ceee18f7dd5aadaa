#pragma once

#include <span>
#include <vector>

#include "keyspace/core/batch.hpp"
#include "keyspace/core/pause.hpp"

namespace miniredis {

class Clients;
struct Statistics;

/// Removes the keys that the TTL actor names. It names each only once, so those that come due
/// during a pause are kept here until its end. So they are while a client that hears of each
/// removal catches up with its reading, unless their memory is needed.
class Expirer {
 public:
  Expirer(Store& store, const Pause& pause, const Clients& clients, Statistics& statistics)
      : store_(store), pause_(pause), clients_(clients), statistics_(statistics) {}

  void expire(std::span<const Handle> due);

  bool has_overdue_keys(bool is_memory_needed) const {
    return !overdue_.empty() && !pause_.is_on() && (is_memory_needed || !awaits_listener());
  }
  void expire_some_overdue_keys();
  /// No live key may be evicted, nor a write refused, before the overdue keys are gone.
  bool holds_back_eviction() const { return pause_.is_on() || !overdue_.empty(); }

 private:
  bool awaits_listener() const;
  void remove(std::span<const Handle> due);

  Store& store_;
  const Pause& pause_;
  const Clients& clients_;
  Statistics& statistics_;
  std::vector<Handle> overdue_;
  std::vector<ClientId> listeners_behind_;
};

}  // namespace miniredis
