#pragma once

#include <span>
#include <vector>

#include "keyspace/core/pause.hpp"

namespace miniredis {

struct Statistics;

/// Removes the keys that the TTL actor names. It names each only once, so those that come due
/// during a pause are kept here until its end.
class Expirer {
 public:
  Expirer(Store& store, const Pause& pause, Statistics& statistics)
      : store_(store), pause_(pause), statistics_(statistics) {}

  void expire(std::span<const Handle> due);

  bool has_overdue_keys() const { return !pause_.is_on() && !overdue_.empty(); }
  void expire_some_overdue_keys();
  /// No live key may be evicted, nor a write refused, before the overdue keys are gone.
  bool holds_back_eviction() const { return pause_.is_on() || !overdue_.empty(); }

 private:
  Store& store_;
  const Pause& pause_;
  Statistics& statistics_;
  std::vector<Handle> overdue_;
};

}  // namespace miniredis
