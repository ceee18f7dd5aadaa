#include "store/eviction/usage_table.hpp"

namespace miniredis {
namespace {

/// A sample that lands on a hole is drawn again, which keeps it uniform. After this many draws it
/// settles for a neighbour, which keeps the work bounded when lanes are nearly empty.
constexpr unsigned max_draws = 4;

UsageTable::Key random_place(const ChunkedVector<UsageLane>& lanes, uint32_t chance) {
  const auto place = static_cast<uint32_t>(uint64_t{chance} * lanes.size() * lane_width >> 32);
  return {&lanes[place / lane_width], place % lane_width};
}

UsageTable::Key draw_again(const ChunkedVector<UsageLane>& lanes, Random& random) {
  UsageTable::Key key;
  for (unsigned draws = 1; draws < max_draws; ++draws) {
    key = random_place(lanes, static_cast<uint32_t>(random.next()));
    if (key.lane->has(key.place)) return key;
  }
  // Any odd stride visits the whole lane. A random one does not favour the first of a run.
  const auto stride = static_cast<unsigned>(random.below(lane_width) | 1);
  while (!key.lane->has(key.place)) key.place = (key.place + stride) % lane_width;
  return key;
}

}  // namespace

std::optional<Usage> UsageTable::find(Handle handle, Tick now) const {
  const Key key = locate(handle).first;
  if (key.lane == nullptr) return std::nullopt;
  return key.usage(now);
}

std::pair<UsageTable::Key, size_t> UsageTable::locate(Handle handle) const {
  const auto [lane, group] = lanes_.find(lane_of(handle));
  if (lane == nullptr || !lane->has(place_in_lane(handle))) return {};
  return {{lane, place_in_lane(handle)}, group};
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
  std::array<const ChunkedVector<UsageLane>*, max_groups> lanes{};
  std::array<uint64_t, max_groups> keys_through{};
  size_t group_count = 0;
  uint64_t population = 0;
  for (size_t group = 0; group < lanes_.group_count(); ++group) {
    if (!contains(groups, group) || group_sizes_[group] == 0) continue;
    population += group_sizes_[group];
    lanes[group_count] = &lanes_.group(group);
    keys_through[group_count++] = population;
  }

  std::array<uint8_t, max_samples> drawn_from{};
  for (size_t i = 0; i < keys.size(); ++i) {
    const uint64_t chance = random.next();
    const uint64_t rank = (chance >> 32) * population >> 32;
    unsigned from = 0;
    for (size_t group = 1; group < group_count; ++group)
      from += rank >= keys_through[group - 1] ? 1 : 0;
    drawn_from[i] = static_cast<uint8_t>(from);
    const Key key = random_place(*lanes[from], static_cast<uint32_t>(chance));
    key.lane->prefetch(key.place);
    keys[i] = key;
  }
  for (size_t i = 0; i < keys.size(); ++i) {
    Key& key = keys[i];
    if (!key.lane->has(key.place)) key = draw_again(*lanes[drawn_from[i]], random);
  }
}

void UsageTable::sample_lanes(GroupSet groups, Random& random,
                              std::span<const UsageLane*> lanes) const {
  const auto lanes_in = [&](size_t group) {
    return contains(groups, group) ? lanes_.group(group).size() : 0;
  };
  size_t population = 0;
  for (size_t group = 0; group < lanes_.group_count(); ++group) population += lanes_in(group);
  for (const UsageLane*& lane : lanes) {
    size_t rank = random.below(population);
    size_t group = 0;
    for (; rank >= lanes_in(group); ++group) rank -= lanes_in(group);
    lane = &lanes_.group(group)[rank];
    lane->prefetch(lane_width - 1);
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
