#include "store/eviction/adaptive_order.hpp"

#include <algorithm>
#include <array>

namespace miniredis {
namespace {

constexpr size_t census_keys = 32;
constexpr size_t census_buckets = 8;

constexpr size_t ghosts_wanted(size_t keys) { return keys; }
constexpr Tick ticks_between_censuses(size_t keys) {
  return static_cast<Tick>(std::max<size_t>(128, keys / 64));
}
constexpr size_t uses_between_relearning(size_t keys) { return std::max<size_t>(512, keys / 16); }
constexpr Tick age_resolution(size_t keys) { return static_cast<Tick>(keys / 16); }

/// Counts halve in four fades: once the cache has turned over eight times, or, where keys are
/// seldom created, after a great many hits.
constexpr double fade_factor = 0.84;
constexpr size_t creations_between_fades(size_t keys) { return std::max<size_t>(1000, 2 * keys); }
constexpr size_t uses_between_fades(size_t keys) { return 64 * creations_between_fades(keys); }

}  // namespace

unsigned AdaptiveOrder::on_created(uint32_t hash, Tick now, size_t keys) {
  ++uses_;
  ++created_since_fade_;
  ghosts_.approach(ghosts_wanted(keys));
  const auto ghost = ghosts_.take(hash, now);
  if (!ghost) return 0;
  model_.count_hit(ghost->reuse, ghost->age);
  return next_reuse(ghost->reuse, ghost->age, keys, random_.next() & 1);
}

void AdaptiveOrder::on_evicted(uint32_t hash, const Usage& usage, Tick now) {
  ghosts_.add(hash, {now - usage.last_use, usage.reuse}, now);
}

void AdaptiveOrder::on_freed(size_t keys) {
  if (ghosts_.bucket_count() * Ghosts::per_bucket > ghosts_wanted(keys)) {
    ghosts_.approach(ghosts_wanted(keys));
  }
}

void AdaptiveOrder::watch(const UsageTable& table, Tick now) {
  if (now - last_census_ < ticks_between_censuses(table.size())) return;
  const auto elapsed = static_cast<double>(now - last_census_);
  last_census_ = now;
  if (table.size() == 0) return;

  std::array<UsageTable::Key, census_keys> keys;
  table.sample(all_groups, random_, keys);
  const double ticks_per_key = elapsed * static_cast<double>(table.size()) / census_keys;
  for (const UsageTable::Key& key : keys) {
    const Usage usage = key.usage(now);
    model_.count_time(usage.reuse, now - usage.last_use, ticks_per_key);
  }

  const size_t buckets = ghosts_.bucket_count();
  const double ticks_per_ghost = elapsed * static_cast<double>(buckets) / census_buckets;
  for (size_t i = 0; i < census_buckets && buckets > 0; ++i) {
    for (const auto& ghost : ghosts_.sample(random_, now)) {
      if (ghost) model_.count_time(ghost->reuse, ghost->age, ticks_per_ghost);
    }
  }

  if (uses_ - uses_at_fade_ >= uses_between_fades(table.size()) ||
      created_since_fade_ >= creations_between_fades(table.size())) {
    model_.fade(fade_factor);
    uses_at_fade_ = uses_;
    created_since_fade_ = 0;
  }
}

void AdaptiveOrder::refresh(size_t keys) {
  if (uses_ - uses_at_relearn_ < uses_between_relearning(keys)) return;
  uses_at_relearn_ = uses_;
  model_.relearn(age_resolution(keys));
}

}  // namespace miniredis
