#pragma once

#include <algorithm>
#include <bitset>
#include <utility>
#include <vector>

#include "store/events.hpp"

namespace miniredis {

/// Collects the events that the LRU and TTL actors have not been sent yet.
///
/// It also guards against stale answers. Victims are chosen from the events sent so far, and by the
/// time they arrive a handle may name another key. So from `start_watching`, when the question is
/// sent, the journal remembers which handles have changed. A false positive only spares a victim.
class Journal {
 public:
  void touched(Handle handle) {
    accesses_.push_back({.handle = handle});
    if (watching_ == Watching::every_use) changed_[bit_of(handle)] = true;
  }

  void record(const AccessEvent& event) { accesses_.push_back(event); }
  void record(const DeadlineEvent& event) { deadlines_.push_back(event); }

  /// The handle no longer names the entry that it did, or not with the same deadline.
  void outdate(Handle handle) {
    if (watching_ != Watching::nothing) changed_[bit_of(handle)] = true;
  }

  size_t size() const { return accesses_.size() + deadlines_.size(); }
  std::vector<AccessEvent> take_accesses() { return take(accesses_); }
  std::vector<DeadlineEvent> take_deadlines() { return take(deadlines_); }

  /// `every_use` also spares a victim that was used after it was named.
  enum class Watching : uint8_t { nothing, outdated_handles, every_use };
  void start_watching(Watching what) {
    changed_.reset();
    watching_ = what;
  }
  void stop_watching() { watching_ = Watching::nothing; }
  bool has_changed(Handle handle) const { return changed_[bit_of(handle)]; }

 private:
  static size_t bit_of(Handle handle) { return static_cast<uint32_t>(handle) * 2654435761U >> 16; }

  template <class Event>
  static std::vector<Event> take(std::vector<Event>& events) {
    std::vector<Event> taken = std::exchange(events, {});
    events.reserve(std::min<size_t>(taken.size(), 1024));
    return taken;
  }

  std::vector<AccessEvent> accesses_;
  std::vector<DeadlineEvent> deadlines_;
  std::bitset<size_t{1} << 16> changed_;
  Watching watching_ = Watching::nothing;
};

}  // namespace miniredis
