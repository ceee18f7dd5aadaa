#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <vector>

#include "store/chunked_vector.hpp"
#include "store/handle.hpp"

namespace miniredis {

/// A lane is 16 consecutive handles. They are on one page, and so in one group.
constexpr unsigned lane_width = 16;
constexpr unsigned lane_number_bits = 28;

constexpr uint32_t lane_of(Handle handle) { return static_cast<uint32_t>(handle) / lane_width; }
constexpr unsigned place_in_lane(Handle handle) {
  return static_cast<uint32_t>(handle) % lane_width;
}
constexpr Handle handle_in_lane(uint32_t lane, unsigned place) {
  return Handle{lane * lane_width + place};
}

/// Maps lane numbers, which are sparse, to 32-bit values. Its size follows the pages in use.
class LaneIndex {
 public:
  static constexpr uint32_t absent = UINT32_MAX;

  uint32_t find(uint32_t lane) const {
    const size_t block = lane / lanes_per_block;
    if (block >= blocks_.size() || !blocks_[block].pages) return absent;
    const std::vector<uint32_t>& page = (*blocks_[block].pages)[page_in_block(lane)];
    return lane % lanes_per_page < page.size() ? page[lane % lanes_per_page] : absent;
  }

  void set(uint32_t lane, uint32_t value);
  /// The lane must be present.
  void erase(uint32_t lane);

  size_t bytes() const { return page_bytes_ + capacity_bytes(blocks_); }

 private:
  static constexpr uint32_t lanes_per_page = max_cells_per_page / lane_width;
  static constexpr uint32_t pages_per_block = 32;
  static constexpr uint32_t lanes_per_block = lanes_per_page * pages_per_block;

  using Pages = std::array<std::vector<uint32_t>, pages_per_block>;
  struct Block {
    std::unique_ptr<Pages> pages;
    uint32_t lanes = 0;
  };

  static size_t page_in_block(uint32_t lane) { return lane / lanes_per_page % pages_per_block; }

  std::vector<Block> blocks_;
  size_t page_bytes_ = 0;
};

/// A few bytes per handle, for an actor that knows entries by handle alone. Each group's lanes are
/// stored densely, so that a random one is found in one step however few there are.
///
/// `Lane` is a plain struct with a `number` member, and is empty when value-initialized.
template <class Lane>
class Lanes {
 public:
  template <class Pointer>
  struct Located {
    Pointer lane = nullptr;
    size_t group = 0;
  };
  using Found = Located<Lane*>;

  /// The lane stays where it is until any lane is removed.
  Found find(uint32_t number) { return locate(groups_, index_.find(number)); }
  Located<const Lane*> find(uint32_t number) const { return locate(groups_, index_.find(number)); }

  /// Makes an empty lane. There must be none of that number.
  Found add(uint32_t number, size_t group) {
    if (group >= groups_.size()) groups_.resize(group + 1);
    ChunkedVector<Lane>& lanes = groups_[group];
    index_.set(number, static_cast<uint32_t>(lanes.size() * max_groups + group));
    lane_bytes_ -= lanes.bytes();
    Lane& lane = lanes.push_back(Lane{});
    lane_bytes_ += lanes.bytes();
    lane.number = number & ((1U << lane_number_bits) - 1);
    return {&lane, group};
  }

  /// The lane must be present. The last lane of its group takes its place.
  void remove(uint32_t number) {
    const uint32_t location = index_.find(number);
    ChunkedVector<Lane>& lanes = groups_[location % max_groups];
    index_.set(lanes.back().number, location);
    index_.erase(number);
    lanes[location / max_groups] = lanes.back();
    lane_bytes_ -= lanes.bytes();
    lanes.pop_back();
    lane_bytes_ += lanes.bytes();
    if (lane_bytes_ == 0) groups_ = decltype(groups_){};
  }

  /// No group from this number on has a lane.
  size_t group_count() const { return groups_.size(); }
  const ChunkedVector<Lane>& group(size_t group) const { return groups_[group]; }

  size_t bytes() const { return lane_bytes_ + capacity_bytes(groups_) + index_.bytes(); }

 private:
  static auto locate(auto& groups, uint32_t location) -> Located<decltype(&groups[0][0])> {
    if (location == LaneIndex::absent) return {};
    return {&groups[location % max_groups][location / max_groups], location % max_groups};
  }

  LaneIndex index_;
  std::vector<ChunkedVector<Lane>> groups_;
  size_t lane_bytes_ = 0;
};

}  // namespace miniredis
