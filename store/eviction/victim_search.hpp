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

  /// `score(handle, usage)` is lower for a better victim, and below UINT64_MAX.
  template <class Score>
  std::vector<Handle> find(UsageTable& table, Request request, Tick now, const Score& score);

  void clear() { pool_ = std::vector<Handle>{}; }
  size_t bytes() const { return capacity_bytes(pool_); }

 private:
  static constexpr size_t runners_up = 16;

  /// Takes the keys of those groups out of the pool, and drops those that are gone.
  std::vector<UsageTable::Key> withdraw(UsageTable& table, GroupSet groups);
  void deposit(std::span<const Handle> handles);

  Random random_;
  std::vector<Handle> pool_;
};

template <class Score>
std::vector<Handle> VictimSearch::find(UsageTable& table, Request request, Tick now,
                                       const Score& score) {
  const size_t eligible = table.size_of(request.groups);
  const size_t count = std::min(request.count, eligible);
  if (count == 0) return {};

  // The extra length leaves room for keys that are sampled twice.
  Shortlist shortlist(count + count / 4 + runners_up);
  const auto offer = [&](std::span<const UsageTable::Key> keys) {
    for (const UsageTable::Key& key : keys) {
      shortlist.offer(key.handle(), score(key.handle(), key.usage(now)));
    }
  };

  std::vector<Handle> best;
  size_t samples = count * request.samples_per_victim;
  if (eligible <= std::max(samples, 2 * count)) {
    offer(table.all_of(request.groups));
    best = shortlist.best();
  } else {
    if (request.pooled) offer(withdraw(table, request.groups));
    std::array<UsageTable::Key, 64> buffer;
    // Over half of the eligible keys are not on the list, so topping it up soon ends.
    while (best.size() < count) {
      while (samples > 0) {
        const auto keys = std::span(buffer).first(std::min(samples, buffer.size()));
        table.sample(request.groups, random_, keys);
        offer(keys);
        samples -= keys.size();
      }
      best = shortlist.best();
      samples = 2 * (count - std::min(count, best.size()));
    }
    // The victims are pooled too, since they may not all be needed.
    if (request.pooled) deposit(best);
  }
  best.resize(count);
  return best;
}

}  // namespace miniredis
