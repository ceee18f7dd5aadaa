#pragma once

#include <cstddef>
#include <cstdint>

#include "store/allocator.hpp"
#include "store/eviction/access_clock.hpp"
#include "store/eviction/ghosts.hpp"
#include "store/eviction/hit_density.hpp"
#include "store/eviction/usage_table.hpp"
#include "store/random.hpp"

namespace miniredis {

/// The class that a key enters when it is used again, given one random bit. Uses in quick
/// succession tell little about the next, so only a key's first such use counts.
constexpr unsigned next_reuse(unsigned reuse, Tick age, size_t keys, unsigned coin) {
  // Arithmetic, since a branch on any of this would be mispredicted on every other access.
  const unsigned spaced = static_cast<size_t>(age) >= keys / 16 ? 1 : 0;
  return reuse + (reuse < 1 + spaced + (spaced & coin) ? 1 : 0);
}

/// What the adaptive policies know beyond each key's usage: it watches resident and lately evicted
/// keys, and feeds what happens to them to a `HitDensity`.
class AdaptiveOrder {
 public:
  AdaptiveOrder(uint64_t seed, Tick now) : random_(seed), last_census_(now) {}

  void on_hit(const Usage& usage, Tick now) {
    ++uses_;
    model_.count_hit(usage.reuse, now - usage.last_use);
  }
  /// Returns the key's class: a key that comes back goes on from where it was.
  unsigned on_created(uint32_t hash, Tick now, size_t keys);
  void on_evicted(uint32_t hash, const Usage& usage, Tick now);
  void on_freed(size_t keys);
  const void* ghost_address(uint32_t hash) const { return ghosts_.address_of(hash); }

  /// Now and then, samples how old keys and ghosts are. Call it every few dozen events.
  void watch(const UsageTable& table, Tick now);

  /// Brings `worth` up to date, if enough has happened.
  void refresh(size_t keys);

  /// Expected hits per tick and byte.
  float worth(const Usage& usage, Tick now) const {
    // Small keys are taken to be alike: their index entry weighs as much as their difference.
    const auto bytes = static_cast<float>((uint64_t{1} << usage.size_log2) + 64);
    return model_.density(usage.reuse, now - usage.last_use) / bytes;
  }

  size_t bytes() const { return allocated_size(sizeof(*this)) + ghosts_.bytes(); }

 private:
  Random random_;
  HitDensity model_;
  Ghosts ghosts_;
  Tick last_census_;
  size_t created_since_fade_ = 0;
  /// Hits and creations. They pace the learning, since ticks also pass while nothing happens.
  uint64_t uses_ = 0;
  uint64_t uses_at_fade_ = 0;
  uint64_t uses_at_relearn_ = 0;
};

}  // namespace miniredis
