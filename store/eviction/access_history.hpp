#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include "store/events.hpp"
#include "store/eviction/access_clock.hpp"
#include "store/eviction/adaptive_order.hpp"
#include "store/eviction/frequency.hpp"
#include "store/eviction/plain_values.hpp"
#include "store/eviction/policy.hpp"
#include "store/eviction/usage_table.hpp"
#include "store/eviction/victim_search.hpp"
#include "store/handle.hpp"
#include "store/random.hpp"

namespace miniredis {

/// The LRU actor's state: how lately and how often each key was used, and so which should go.
/// docs/eviction.md says how each policy chooses.
class AccessHistory {
 public:
  struct Tuning {
    unsigned samples = 8;  ///< Keys sampled per victim.
    unsigned lfu_log_factor = 10;
    unsigned lfu_decay_minutes = 1;
    bool adaptive = false;  ///< Whether any policy in use is adaptive.
  };

  /// How long evicted keys had been idle.
  struct EvictedIdle {
    uint64_t last_seconds = 0;
    double recent_mean_seconds = 0;  ///< Over the last few hundred.
  };

  explicit AccessHistory(uint64_t seed) : random_(seed), search_(random_.next()) {}

  void tune(const Tuning& tuning);

  /// Events about a handle that was never created are ignored.
  void apply(std::span<const AccessEvent> events, Millis now);

  /// The `count` keys of those namespaces that the policy would evict, best victim first; fewer
  /// only if fewer are eligible. They are not forgotten until their events arrive. Order `ttl` is
  /// the deadline table's job, and is taken as `lru` here.
  std::vector<Handle> name_victims(Policy policy, NamespaceSet namespaces, size_t count,
                                   Millis now);

  /// Values to compress, the coldest first. None is named twice for the same contents.
  std::vector<Handle> name_cold(const ColdRequest& request, Millis now);

  /// 0 for an unknown handle.
  uint64_t idle_seconds(Handle handle, Millis now) const;
  /// The LFU counter, or 0 for an unknown handle.
  unsigned frequency(Handle handle, Millis now) const;
  EvictedIdle evicted_idle() const { return evicted_idle_; }

  size_t size() const { return table_.size(); }
  /// Heap memory, at allocated size.
  size_t bytes() const;

 private:
  void advance(Millis now);
  void apply_batch(std::span<const AccessEvent> events);
  void touch(UsageLane& lane, unsigned place);
  void create(const AccessEvent& event);
  void move(const AccessEvent& event);
  void remove(const AccessEvent& event);
  void amend(const AccessEvent& event);
  void note_eviction(const Usage& usage);

  Random random_;
  AccessClock clock_;
  Frequency frequency_;
  UsageTable table_;
  VictimSearch search_;
  PlainValues plain_values_;
  std::unique_ptr<AdaptiveOrder> adaptive_;
  unsigned samples_ = Tuning{}.samples;
  EvictedIdle evicted_idle_;
  unsigned evictions_in_mean_ = 0;
};

}  // namespace miniredis
