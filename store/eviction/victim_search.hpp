#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "store/chunked_vector.hpp"
#include "store/eviction/shortlist.hpp"
#include "store/eviction/usage_table.hpp"
#include "store/handle.hpp"
#include "store/random.hpp"

namespace miniredis {

/// Finds low-scoring keys by sampling. The best of each search wait in a pool and compete in the
/// next. The pool holds only handles, which are scored afresh each time, so it is never stale and
/// serves any policy.
class VictimSearch {
 public:
  struct Request {
    GroupSet groups = 0;
    size_t count = 0;
    size_t samples_per_victim = 1;
    bool pooled = true;
  };

  explicit VictimSearch(uint64_t seed) : random_(seed) {}

  /// `score(handle, usage)` gives 32 bits, lower for a better victim.
  template <class Score>
  std::vector<Handle> find(const UsageTable& table, Request request, Tick now, const Score& score);

  void clear() { pool_ = std::vector<Handle>{}; }
  size_t bytes() const { return capacity_bytes(pool_); }

 private:
  static constexpr size_t runners_up = 8;
  static constexpr int max_rounds = 256;
  /// A whole lane costs one trip to memory, as a single key does. Neighbours may be alike, though,
  /// so lanes serve only a search that draws many and chooses among them.
  static constexpr size_t lanes_per_draw = 16;
  static constexpr size_t fewest_samples_by_lane = 64 * lane_width;

  template <class Consider>
  void sample(const UsageTable& table, const Request& request, size_t samples,
              const Consider& consider);

  /// Takes the keys of those groups out of the pool, and drops those that are gone.
  std::vector<UsageTable::Key> withdraw(const UsageTable& table, GroupSet groups);
  void deposit(std::span<const Handle> handles);

  Random random_;
  std::vector<Handle> pool_;
};

template <class Consider>
void VictimSearch::sample(const UsageTable& table, const Request& request, size_t samples,
                          const Consider& consider) {
  const bool is_by_lane = request.samples_per_victim > 1 && samples >= fewest_samples_by_lane;
  std::array<const UsageLane*, lanes_per_draw> lanes;
  while (is_by_lane && samples >= lanes_per_draw * lane_width) {
    table.sample_lanes(request.groups, random_, lanes);
    for (const UsageLane* lane : lanes) {
      for (unsigned place = 0; place < lane_width; ++place) {
        if (!lane->has(place)) continue;
        consider({lane, place});
        --samples;
      }
    }
  }
  std::array<UsageTable::Key, UsageTable::max_samples> buffer;
  while (samples > 0) {
    const auto keys = std::span(buffer).first(std::min(samples, buffer.size()));
    table.sample(request.groups, random_, keys);
    std::ranges::for_each(keys, consider);
    samples -= keys.size();
  }
}

template <class Score>
std::vector<Handle> VictimSearch::find(const UsageTable& table, Request request, Tick now,
                                       const Score& score) {
  const size_t eligible = table.size_of(request.groups);
  const size_t count = std::min(request.count, eligible);
  if (count == 0) return {};

  size_t samples = count * request.samples_per_victim;
  std::vector<Candidate> candidates;
  candidates.reserve(std::min(samples, eligible) + pool_.size());
  const auto consider = [&](UsageTable::Key key) {
    candidates.push_back(make_candidate(score(key.handle(), key.usage(now)), key.handle()));
  };

  bool exhaustive = eligible <= std::max(samples, 2 * count);
  if (!exhaustive) {
    if (request.pooled) std::ranges::for_each(withdraw(table, request.groups), consider);

    // Repeats can leave it short. Over half of the keys are not on it, so topping up soon ends.
    for (int round = 0; round < max_rounds && samples > 0; ++round) {
      sample(table, request, samples, consider);
      shortlist(candidates, count + count / 8 + runners_up);
      samples = 2 * (count - std::min(count, candidates.size()));
    }
    exhaustive = samples > 0;
  }
  if (exhaustive) {
    candidates.clear();
    std::ranges::for_each(table.all_of(request.groups), consider);
    shortlist(candidates, count);
  }

  std::vector<Handle> best(candidates.size());
  std::transform(candidates.begin(), candidates.end(), best.begin(), handle_of);
  // The victims are pooled too, since they may not all be needed.
  if (request.pooled && !exhaustive) deposit(best);
  best.resize(count);
  return best;
}

}  // namespace miniredis
