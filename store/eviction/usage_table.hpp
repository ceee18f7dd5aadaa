#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "store/eviction/access_clock.hpp"
#include "store/eviction/usage_lane.hpp"
#include "store/handle.hpp"
#include "store/lanes.hpp"
#include "store/random.hpp"

namespace miniredis {

/// Bit n stands for the group of number n.
using GroupSet = uint64_t;
constexpr GroupSet all_groups = UINT64_MAX;
constexpr bool contains(GroupSet groups, size_t group) { return (groups >> group & 1) != 0; }

/// The usage of every key, by handle, and random samples of it.
class UsageTable {
 public:
  /// A key in the table. It is good until the next `erase`.
  struct Key {
    const UsageLane* lane = nullptr;
    unsigned place = 0;

    Handle handle() const { return handle_in_lane(lane->number, place); }
    Usage usage(Tick now) const { return lane->get(place, now); }
  };

  /// The lane that would hold the handle, if there is one. It is good until the next `erase`.
  UsageLane* lane(Handle handle) { return lanes_.find(lane_of(handle)).lane; }
  std::optional<Usage> find(Handle handle, Tick now) const;
  /// The key and the number of its group. An unknown key has no lane.
  std::pair<Key, size_t> locate(Handle handle) const;

  /// Replaces whatever the handle had.
  void insert(Handle handle, Group group, const Usage& usage, const AccessClock& clock);
  /// Returns what the handle had.
  std::optional<Usage> erase(Handle handle, Tick now);

  static constexpr size_t max_samples = 128;
  /// Fills `keys`, at most `max_samples`, with independent samples of those groups, which must
  /// hold a key.
  void sample(GroupSet groups, Random& random, std::span<Key> keys) const;
  /// Fills `lanes` with independent samples of the lanes of those groups, which must hold a key.
  /// Every key is as likely as any other to be in one.
  void sample_lanes(GroupSet groups, Random& random, std::span<const UsageLane*> lanes) const;
  std::vector<Key> all_of(GroupSet groups) const;

  size_t size() const { return size_; }
  size_t size_of(GroupSet groups) const;
  size_t bytes() const { return lanes_.bytes(); }

 private:
  Lanes<UsageLane> lanes_;
  std::array<uint32_t, max_groups> group_sizes_{};
  size_t size_ = 0;
};

}  // namespace miniredis
