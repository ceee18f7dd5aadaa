#include "store/eviction/budget.hpp"

#include <algorithm>

#include "base/assert.hpp"

namespace miniredis {
namespace {

/// About half a millisecond of work.
constexpr size_t max_victims_per_round = 1024;
constexpr size_t max_bytes_per_round = size_t{4} << 20;
/// After a limit is lowered, a write waits this many rounds for the whole excess to go. From then
/// on it is enough that twice its own size has gone.
constexpr unsigned patient_rounds = 8;

size_t minus(size_t a, size_t b) { return a - std::min(a, b); }

/// Eviction runs this far ahead of need, so that most writes cost no message.
size_t lead_of(size_t limit) { return std::min<size_t>(limit / 256, size_t{256} * 1024); }

/// The index and the actors' tables grow in steps that no write announces.
size_t reserve_of(size_t limit) { return std::min<size_t>(limit / 64, size_t{32} * 1024); }

}  // namespace

void Budget::set_limits(size_t bytes, std::vector<NamespaceLimit> namespaces) {
  limit_ = bytes;
  namespaces_ = std::move(namespaces);
}

Tally Budget::evictable(const NamespaceHoldings& holdings, Policy policy) {
  if (policy.scope == Policy::Scope::no_keys) return {};
  return policy.scope == Policy::Scope::all_keys ? holdings.total() : holdings.expiring;
}

Tally Budget::eligible_in(const RoomRequest& request, size_t name_space) const {
  const Tally all =
      evictable(request.holdings.namespaces[name_space], namespaces_[name_space].policy);
  if (request.needed.empty()) return all;
  const Tally needed = evictable(request.needed[name_space], namespaces_[name_space].policy);
  return {all.keys - needed.keys, all.bytes - needed.bytes};
}

Budget::Pressure Budget::server_pressure(const RoomRequest& request) const {
  Tally all;
  Tally eligible;
  for (size_t name_space = 0; name_space < namespaces_.size(); ++name_space) {
    all = all + request.holdings.namespaces[name_space].total();
    eligible = eligible + eligible_in(request, name_space);
  }
  const size_t tables = history_bytes_ + deadline_bytes_;
  const size_t overhead = minus(request.holdings.bytes, all.bytes) + tables;
  const size_t overhead_share =
      all.keys == 0 ? 0 : static_cast<size_t>(__uint128_t{overhead} * eligible.keys / all.keys);
  return {.limit = limit_ - reserve_of(limit_),
          .used = request.holdings.bytes + tables,
          .wanted = request.demand ? request.demand->bytes : 0,
          .is_written = request.demand.has_value(),
          .reclaimable = eligible.bytes + overhead_share};
}

Budget::Pressure Budget::namespace_pressure(const RoomRequest& request,
                                            NamespaceId name_space) const {
  const NamespaceHoldings& holdings = request.holdings.namespaces[name_space];
  return {.name_space = name_space,
          .limit = namespaces_[name_space].bytes,
          .used = holdings.total().bytes,
          .wanted = request.demand ? request.demand->of(name_space) : 0,
          .is_written = request.demand && request.demand->includes(name_space),
          .reclaimable = eligible_in(request, name_space).bytes};
}

Budget::State Budget::state_of(const Pressure& pressure, const RoomRequest& request) {
  const auto& [name_space, limit, used, wanted, is_written, reclaimable] = pressure;
  if (is_written && minus(used, reclaimable) + wanted > limit) return State::hopeless;
  if (reclaimable == 0) return State::fine;
  if (used > limit) {
    const bool has_waited = request.pays_only_for_itself || request.rounds_waited >= patient_rounds;
    const bool has_paid = has_waited && request.bytes_evicted >= wanted * 2;
    // A write is not held up by the excess of a namespace that it does not touch.
    return has_paid || (request.demand && !is_written) ? State::repaying : State::should_evict;
  }
  const size_t lead = is_written && request.rounds_waited == 0 ? lead_of(limit) / 2 : 0;
  return used + wanted + lead > limit ? State::should_evict : State::fine;
}

/// Namespaces that share a policy compete key by key. Among policies, the one with most bytes
/// gives.
EvictionPlan Budget::plan_for(const Pressure& pressure, const RoomRequest& request) const {
  EvictionPlan plan{.measured_namespace = pressure.name_space};
  Tally largest;
  for (const NamespaceLimit& candidate : namespaces_) {
    NamespaceSet sharing = 0;
    Tally eligible;
    for (size_t name_space = 0; name_space < namespaces_.size(); ++name_space) {
      if (namespaces_[name_space].policy != candidate.policy ||
          pressure.name_space.value_or(name_space) != name_space)
        continue;
      sharing |= namespace_bit(name_space);
      eligible = eligible + eligible_in(request, name_space);
    }
    if (eligible.bytes <= largest.bytes) continue;
    largest = eligible;
    plan.policy = candidate.policy;
    plan.namespaces = sharing;
  }
  MINIREDIS_ASSERT(largest.keys > 0);
  size_t excess = pressure.used + pressure.wanted + lead_of(pressure.limit) - pressure.limit;
  if (request.pays_only_for_itself) excess = std::min(excess, pressure.wanted * 2);
  plan.count = std::min(std::min(excess, max_bytes_per_round) / (largest.bytes / largest.keys) + 1,
                        max_victims_per_round);
  // The write's own keys may be named too, and will be passed over.
  for (const NamespaceHoldings& needed : request.needed) plan.count += needed.total().keys;
  plan.target = minus(pressure.name_space ? pressure.used : request.holdings.bytes, excess);
  return plan;
}

Verdict Budget::judge(const RoomRequest& request) const {
  MINIREDIS_ASSERT(request.holdings.namespaces.size() == namespaces_.size());
  std::vector<Pressure> pressures;
  for (size_t name_space = 0; name_space < namespaces_.size(); ++name_space) {
    if (namespaces_[name_space].bytes > 0)
      pressures.push_back(namespace_pressure(request, name_space));
  }
  if (limit_ > 0) pressures.push_back(server_pressure(request));

  Allowance allowance{.ceiling = SIZE_MAX, .table_bytes = history_bytes_ + deadline_bytes_};
  allowance.namespace_ceilings.fill(SIZE_MAX);
  const Pressure* to_relieve = nullptr;
  bool is_hopeless = false;
  for (const Pressure& pressure : pressures) {
    const State state = state_of(pressure, request);
    is_hopeless |= state == State::hopeless;
    if (state == State::should_evict && to_relieve == nullptr) to_relieve = &pressure;
    const bool is_over = pressure.used > pressure.limit;
    allowance.is_over_a_limit |= is_over;
    allowance.is_still_over |= is_over && pressure.reclaimable > 0;

    // The server grants half its room: the actors' tables need less than the other half for it.
    const size_t room = minus(pressure.limit, pressure.used) / (pressure.name_space ? 1 : 2);
    size_t ceiling = pressure.name_space ? pressure.used : request.holdings.bytes;
    if (state == State::repaying && pressure.is_written) {
      ceiling += request.bytes_evicted / 2;
    } else if (is_over) {
      ceiling = 0;
    } else {
      ceiling += state == State::fine ? std::max(room, pressure.wanted) : room;
    }
    (pressure.name_space ? allowance.namespace_ceilings[*pressure.name_space] : allowance.ceiling) =
        ceiling;
  }

  if (!is_hopeless && to_relieve == nullptr) return Grant{allowance};
  if (request.holdings.is_freeing) return FreeFirst{};
  if (is_hopeless) return Refusal{allowance};
  return plan_for(*to_relieve, request);
}

}  // namespace miniredis
