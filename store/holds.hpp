#pragma once

#include <map>
#include <utility>

#include "base/assert.hpp"
#include "store/handle.hpp"

namespace miniredis {

/// The entries that commands are working on in slices. One that is held, and all that hangs off it,
/// is neither moved nor removed. Whatever would have removed it says that it is wanted instead.
class Holds {
 public:
  void hold(Handle handle) { ++holds_[handle].count; }

  void let_go(Handle handle) {
    const auto hold = holds_.find(handle);
    MINIREDIS_ASSERT(hold != holds_.end());
    if (--hold->second.count > 0) return;
    if (hold->second.is_wanted) --wanted_;
    holds_.erase(hold);
  }

  bool contains(Handle handle) const { return !holds_.empty() && holds_.contains(handle); }

  bool has_any_on(uint32_t page) const {
    const auto hold = holds_.lower_bound(make_handle(page, 0));
    return hold != holds_.end() && page_of(hold->first) == page;
  }

  /// For whoever is about to remove an entry. True if it must stay for now.
  bool keeps(Handle handle) {
    if (!contains(handle)) return false;
    if (!std::exchange(holds_[handle].is_wanted, true)) ++wanted_;
    return true;
  }

  bool is_any_wanted() const { return wanted_ > 0; }
  bool is_wanted(Handle held) const { return holds_.at(held).is_wanted; }

 private:
  struct Hold {
    size_t count = 0;
    bool is_wanted = false;
  };

  std::map<Handle, Hold> holds_;
  size_t wanted_ = 0;
};

}  // namespace miniredis
