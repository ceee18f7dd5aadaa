#include "store/eviction/plain_values.hpp"

#include <algorithm>
#include <bit>
#include <span>

#include "store/eviction/frequency.hpp"

namespace miniredis {
namespace {

using Kind = AccessEvent::Kind;

/// For each question, of all groups together and of any one.
constexpr size_t values_looked_at = 2048;
constexpr size_t fewest_looked_at = 64;

constexpr int64_t idle_seconds_of_unused = 1;

size_t likely_bytes(const Usage& usage) { return (size_t{3} << usage.size_log2) / 4; }

}  // namespace

void PlainValues::HandleSet::insert(Handle handle, size_t group) {
  auto found = lanes_.find(lane_of(handle));
  if (found.lane == nullptr) found = lanes_.add(lane_of(handle), group);
  const unsigned bit = 1U << place_in_lane(handle);
  sizes_[found.group] += (found.lane->places & bit) == 0 ? 1 : 0;
  found.lane->places |= bit;
}

bool PlainValues::HandleSet::erase(Handle handle) {
  const auto [lane, group] = lanes_.find(lane_of(handle));
  const unsigned bit = 1U << place_in_lane(handle);
  if (lane == nullptr || (lane->places & bit) == 0) return false;
  --sizes_[group];
  lane->places &= ~bit;
  if (lane->places == 0) lanes_.remove(lane_of(handle));
  return true;
}

void PlainValues::apply(const AccessEvent& event) {
  const auto forget = [this](Handle handle) {
    const bool was_waiting = waiting_.erase(handle);
    return named_.erase(handle) || was_waiting;
  };
  if (event.kind == Kind::offered || (event.kind == Kind::moved && forget(Handle{event.detail}))) {
    waiting_.insert(event.handle, event.group.number());
  } else if (event.kind == Kind::settled) {
    named_.erase(event.handle);
  } else if (event.kind == Kind::freed || event.kind == Kind::evicted) {
    forget(event.handle);
  }
}

/// The next stretch of a group's list, the coldest first.
std::vector<PlainValues::Seen> PlainValues::look_at(size_t group, const UsageTable& table,
                                                    Tick now) {
  size_t all = 0;
  for (size_t other = 0; other < max_groups; ++other) all += waiting_.size_of(other);
  const size_t most = std::max(fewest_looked_at, values_looked_at * waiting_.size_of(group) / all);
  const auto& lanes = waiting_.lanes().group(group);
  std::vector<Seen> seen;
  for (size_t left = lanes.size(); left > 0 && seen.size() < most; --left) {
    const HandleSet::Lane& lane = lanes[cursors_[group]++ % lanes.size()];
    for (unsigned places = lane.places; places != 0; places &= places - 1) {
      const Handle handle = handle_in_lane(lane.number, std::countr_zero(places));
      seen.push_back({table.find(handle, now).value_or(Usage()), handle, group});
    }
  }
  std::ranges::sort(seen, {}, [](const Seen& at) { return at.usage.last_use; });
  return seen;
}

std::vector<Handle> PlainValues::name_cold(const ColdRequest& request, const UsageTable& table,
                                           const AccessClock& clock) {
  using enum ColdRequest::Need;
  const Tick used_since = clock.start_of(clock.second() - request.idle_seconds);
  const Tick written_since = clock.start_of(clock.second() - idle_seconds_of_unused);
  std::vector<Seen> cold;
  for (size_t group = 0; group < max_groups; ++group) {
    if (waiting_.size_of(group) == 0) continue;
    const std::vector<Seen> seen = look_at(group, table, clock.now());
    const size_t name_space = group / 2;
    const ColdRequest::Need need = request.needs[name_space];

    size_t spared = seen.size();
    if (need == much) {
      size_t bytes = 0;
      for (const Seen& at : seen) bytes += likely_bytes(at.usage);
      const size_t listed = waiting_.size_of(group) + waiting_.size_of(group ^ 1);
      spared = request.hot_bytes[name_space] / (bytes / seen.size()) * seen.size() / listed;
    }
    for (size_t rank = 0; rank < seen.size(); ++rank) {
      const Usage& usage = seen[rank].usage;
      const bool is_unused = usage.counter <= Frequency::initial;
      if (rank + spared < seen.size() || usage.last_use < used_since ||
          (is_unused && (need != none || usage.last_use < written_since)))
        cold.push_back(seen[rank]);
    }
  }

  std::ranges::stable_sort(cold, {}, [](const Seen& at) { return at.usage.last_use; });
  std::vector<Handle> handles;
  size_t bytes = 0;
  for (const Seen& at : std::span(cold).first(std::min(cold.size(), request.most_values))) {
    if (bytes >= request.most_bytes) break;
    bytes += likely_bytes(at.usage);
    handles.push_back(at.handle);
    waiting_.erase(at.handle);
    named_.insert(at.handle, at.group);
  }
  return handles;
}

}  // namespace miniredis
