#include "store/eviction/access_history.hpp"

#include <algorithm>
#include <array>
#include <bit>

namespace miniredis {
namespace {

using Kind = AccessEvent::Kind;

/// Events whose lanes are fetched from memory together.
constexpr size_t batch_size = 32;

/// Densities differ more sharply between keys than ages do, so more samples pay off.
constexpr unsigned min_adaptive_samples = 16;

constexpr unsigned evictions_per_mean = 256;

unsigned size_class(const AccessEvent& event) {
  return std::clamp<unsigned>(event.size_log2, 1, 31);
}

GroupSet eligible_groups(Policy::Scope scope, NamespaceSet namespaces) {
  GroupSet groups = 0;
  for (; namespaces != 0 && scope != Policy::Scope::no_keys; namespaces &= namespaces - 1) {
    Group group{.name_space = static_cast<NamespaceId>(
                    static_cast<unsigned>(std::countr_zero(namespaces)) % namespace_id_count)};
    if (scope == Policy::Scope::all_keys) groups |= GroupSet{1} << group.number();
    group.has_deadline = true;
    groups |= GroupSet{1} << group.number();
  }
  return groups;
}

/// The top `bits` of a number that is not negative. They are ordered as the number is.
uint32_t top_bits(float number, unsigned bits) {
  return std::bit_cast<uint32_t>(number) << 1 >> (32 - bits);
}

/// A score of `bits` bits that is lowest for the oldest key.
uint32_t youth(const Usage& usage, Tick now, unsigned bits) {
  return ~top_bits(static_cast<float>(now - usage.last_use), 32) >> (32 - bits);
}

}  // namespace

void AccessHistory::tune(const Tuning& tuning) {
  samples_ = std::max(tuning.samples, 1U);
  frequency_.tune(tuning.lfu_log_factor, tuning.lfu_decay_minutes);
  if (!tuning.adaptive) {
    adaptive_.reset();
  } else if (!adaptive_) {
    adaptive_ = std::make_unique<AdaptiveOrder>(random_.next(), clock_.now());
  }
}

void AccessHistory::apply(std::span<const AccessEvent> events, Millis now) {
  advance(now);
  while (!events.empty()) {
    const auto batch = events.first(std::min(events.size(), batch_size));
    events = events.subspan(batch.size());
    apply_batch(batch);
    if (adaptive_) adaptive_->watch(table_, clock_.now());
  }
  if (table_.size() == 0) search_.clear();
}

std::vector<Handle> AccessHistory::name_victims(Policy policy, NamespaceSet namespaces,
                                                size_t count, Millis now) {
  advance(now);
  const Tick tick = clock_.now();
  VictimSearch::Request request{eligible_groups(policy.scope, namespaces), count, samples_};

  if (policy.order == Policy::Order::random) {
    request.samples_per_victim = 1;
    request.pooled = false;
    return search_.find(
        table_, request, tick, [salt = random_.next()](Handle handle, const Usage&) {
          return static_cast<uint32_t>(Random(salt + static_cast<uint32_t>(handle)).next());
        });
  }
  if (policy.order == Policy::Order::lfu) {
    return search_.find(table_, request, tick, [&](Handle, const Usage& usage) {
      if (frequency_.decays()) return top_bits(frequency_.worth(usage, tick), 32);
      return frequency_.current(usage) << 24 | youth(usage, tick, 24);
    });
  }
  if (policy.order == Policy::Order::adaptive && adaptive_) {
    adaptive_->refresh(table_.size());
    request.samples_per_victim = std::max(samples_, min_adaptive_samples);
    return search_.find(table_, request, tick, [&](Handle, const Usage& usage) {
      return top_bits(adaptive_->worth(usage, tick), 16) << 16 | youth(usage, tick, 16);
    });
  }
  return search_.find(table_, request, tick,
                      [&](Handle, const Usage& usage) { return youth(usage, tick, 32); });
}

std::vector<Handle> AccessHistory::name_cold(const ColdRequest& request, Millis now) {
  advance(now);
  return plain_values_.name_cold(request, table_, clock_);
}

uint64_t AccessHistory::idle_seconds(Handle handle, Millis now) const {
  const auto usage = table_.find(handle, clock_.now());
  if (!usage) return 0;
  const int64_t idle = whole_seconds(now) - clock_.second_of(usage->last_use);
  return static_cast<uint64_t>(std::max<int64_t>(idle, 0));
}

unsigned AccessHistory::frequency(Handle handle, Millis now) const {
  const auto usage = table_.find(handle, clock_.now());
  return usage ? frequency_.at(now, *usage, clock_) : 0;
}

size_t AccessHistory::bytes() const {
  return table_.bytes() + clock_.bytes() + search_.bytes() + plain_values_.bytes() +
         (adaptive_ ? adaptive_->bytes() : 0);
}

void AccessHistory::advance(Millis now) {
  clock_.advance(now, table_.size());
  frequency_.follow(clock_);
}

void AccessHistory::apply_batch(std::span<const AccessEvent> events) {
  std::array<UsageLane*, batch_size> lanes{};
  for (size_t i = 0; i < events.size(); ++i) {
    const AccessEvent& event = events[i];
    lanes[i] = table_.lane(event.handle);
    if (lanes[i] != nullptr) lanes[i]->prefetch(place_in_lane(event.handle));
    if (adaptive_ && (event.kind == Kind::created || event.kind == Kind::evicted)) {
      __builtin_prefetch(adaptive_->ghost_address(event.detail));
    }
  }

  bool lanes_may_have_moved = false;
  for (size_t i = 0; i < events.size(); ++i) {
    const AccessEvent& event = events[i];
    if (event.kind == Kind::touched) [[likely]] {
      UsageLane* lane = lanes_may_have_moved ? table_.lane(event.handle) : lanes[i];
      if (lane != nullptr) touch(*lane, place_in_lane(event.handle));
      continue;
    }
    if (event.kind == Kind::offered || !plain_values_.empty()) plain_values_.apply(event);
    if (event.kind == Kind::offered || event.kind == Kind::settled) continue;
    lanes_may_have_moved = true;
    if (event.kind == Kind::created) {
      create(event);
    } else if (event.kind == Kind::freed || event.kind == Kind::evicted) {
      remove(event);
    } else if (event.kind == Kind::moved) {
      move(event);
    } else {
      amend(event);
    }
  }
}

[[gnu::always_inline]] inline void AccessHistory::touch(UsageLane& lane, unsigned place) {
  if (!lane.has(place)) return;
  const Tick now = clock_.tick();
  const uint64_t chance = random_.next();
  Usage usage = lane.get(place, now);
  if (adaptive_) adaptive_->on_hit(usage, now);
  usage.counter = frequency_.raised(frequency_.current(usage), static_cast<uint32_t>(chance >> 32));
  usage.reuse = next_reuse(usage.reuse, now - usage.last_use, table_.size(), chance & 1);
  usage.last_use = now;
  lane.set(place, usage, clock_);
}

void AccessHistory::create(const AccessEvent& event) {
  const Tick now = clock_.tick();
  const unsigned reuse = adaptive_ ? adaptive_->on_created(event.detail, now, table_.size()) : 0;
  table_.insert(event.handle, event.group, {now, Frequency::initial, reuse, size_class(event)},
                clock_);
}

void AccessHistory::move(const AccessEvent& event) {
  // Whatever the old handle was, the new one is a live key, and must be open to eviction.
  Usage usage = table_.erase(Handle{event.detail}, clock_.now())
                    .value_or(Usage{.last_use = clock_.now(), .counter = Frequency::initial});
  usage.size_log2 = size_class(event);
  table_.insert(event.handle, event.group, usage, clock_);
}

void AccessHistory::remove(const AccessEvent& event) {
  const auto usage = table_.erase(event.handle, clock_.now());
  if (!usage) return;
  if (event.kind == Kind::evicted) {
    note_eviction(*usage);
    if (adaptive_) adaptive_->on_evicted(event.detail, *usage, clock_.now());
  }
  if (adaptive_) adaptive_->on_freed(table_.size());
}

void AccessHistory::amend(const AccessEvent& event) {
  auto usage = table_.find(event.handle, clock_.now());
  if (!usage) return;
  if (event.kind == Kind::resized) {
    usage->size_log2 = size_class(event);
  } else if (event.kind == Kind::counted) {
    usage->counter = std::min(event.detail, Frequency::maximum);
  } else if (event.detail > 0) {
    usage->last_use = clock_.start_of(clock_.second() - event.detail);
  }
  table_.lane(event.handle)->set(place_in_lane(event.handle), *usage, clock_);
}

void AccessHistory::note_eviction(const Usage& usage) {
  const int64_t idle = clock_.second() - clock_.second_of(usage.last_use);
  evictions_in_mean_ = std::min(evictions_in_mean_ + 1, evictions_per_mean);
  evicted_idle_.last_seconds = static_cast<uint64_t>(idle);
  double& mean = evicted_idle_.recent_mean_seconds;
  mean += (static_cast<double>(idle) - mean) / evictions_in_mean_;
  if (mean < 1e-9) mean = 0;  // It would otherwise sink into slow subnormals.
}

}  // namespace miniredis
