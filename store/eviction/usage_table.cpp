#include "store/eviction/usage_table.hpp"

namespace miniredis {
namespace {

/// A sample that lands on a hole is drawn again, which keeps it uniform. After this many draws it
/// settles for a neighbour, which keeps the work bounded when lanes are nearly empty.
constexpr unsigned max_draws = 4;

constexpr bool contains(GroupSet groups, size_t group) { return (groups >> group & 1) != 0; }

}  // namespace

std::optional<Usage> UsageTable::find(Handle handle, Tick now) const {
  const UsageLane* lane = lanes_.peek(lane_of(handle));
  if (lane == nullptr || !lane->has(place_in_lane(handle))) return std::nullopt;
  return lane->get(place_in_lane(handle), now);
}

std::optional<size_t> UsageTable::group_of(Handle handle) {
  const auto [lane, group] = lanes_.find(lane_of(handle));
  if (lane == nullptr || !lane->has(place_in_lane(handle))) return std::nullopt;
  return group;
}

void UsageTable::insert(Handle handle, Group group, const Usage& usage, const AccessClock& clock) {
  auto found = lanes_.find(lane_of(handle));
  if (found.lane != nullptr && found.lane->has(place_in_lane(handle))) {
    erase(handle, clock.now());
    found = lanes_.find(lane_of(handle));
  }
  if (found.lane == nullptr) found = lanes_.add(lane_of(handle), group.number());
  found.lane->set(place_in_lane(handle), usage, clock);
  ++group_sizes_[found.group];
  ++size_;
}

std::optional<Usage> UsageTable::erase(Handle handle, Tick now) {
  const auto [lane, group] = lanes_.find(lane_of(handle));
  const unsigned place = place_in_lane(handle);
  if (lane == nullptr || !lane->has(place)) return std::nullopt;
  const Usage usage = lane->get(place, now);
  lane->erase(place);
  if (lane->empty()) lanes_.remove(lane_of(handle));
  --group_sizes_[group];
  --size_;
  return usage;
}

void UsageTable::sample(GroupSet groups, Random& random, std::span<Key> keys) const {
  // Groups are weighed by their keys, so that one with sparse lanes is not favoured.
  const size_t population = size_of(groups);
  const auto draw = [&] {
    size_t rank = random.below(population);
    size_t group = 0;
    for (;; ++group) {
      const size_t size = contains(groups, group) ? group_sizes_[group] : 0;
      if (rank < size) return group;
      rank -= size;
    }
  };
  const auto draw_from = [&](size_t group) {
    const ChunkedVector<UsageLane>& lanes = lanes_.group(group);
    const uint64_t slot = random.below(lanes.size() * lane_width);
    return Key{&lanes[slot / lane_width], static_cast<unsigned>(slot % lane_width)};
  };

  constexpr size_t batch_size = 64;
  std::array<uint8_t, batch_size> drawn_groups{};
  while (!keys.empty()) {
    const auto batch = keys.first(std::min(keys.size(), batch_size));
    keys = keys.subspan(batch.size());
    for (size_t i = 0; i < batch.size(); ++i) {
      drawn_groups[i] = static_cast<uint8_t>(draw());
      batch[i] = draw_from(drawn_groups[i]);
      batch[i].lane->prefetch(batch[i].place);
    }
    for (size_t i = 0; i < batch.size(); ++i) {
      Key& key = batch[i];
      for (unsigned draws = 1; draws < max_draws && !key.lane->has(key.place); ++draws) {
        key = draw_from(drawn_groups[i]);
      }
      if (key.lane->has(key.place)) continue;
      // Any odd stride visits the whole lane. A random one does not favour the first of a run.
      const auto stride = static_cast<unsigned>(random.below(lane_width) | 1);
      while (!key.lane->has(key.place)) key.place = (key.place + stride) % lane_width;
    }
  }
}

std::vector<UsageTable::Key> UsageTable::all_of(GroupSet groups) const {
  std::vector<Key> keys;
  keys.reserve(size_of(groups));
  for (size_t group = 0; group < lanes_.group_count(); ++group) {
    if (!contains(groups, group)) continue;
    const ChunkedVector<UsageLane>& lanes = lanes_.group(group);
    for (size_t i = 0; i < lanes.size(); ++i) {
      for (unsigned place = 0; place < lane_width; ++place) {
        if (lanes[i].has(place)) keys.push_back({&lanes[i], place});
      }
    }
  }
  return keys;
}

size_t UsageTable::size_of(GroupSet groups) const {
  size_t size = 0;
  for (size_t group = 0; group < lanes_.group_count(); ++group) {
    if (contains(groups, group)) size += group_sizes_[group];
  }
  return size;
}

}  // namespace miniredis
