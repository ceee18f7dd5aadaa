#pragma once

#include <array>
#include <cstddef>
#include <optional>
#include <variant>
#include <vector>

#include "store/eviction/policy.hpp"
#include "store/handle.hpp"
#include "store/holdings.hpp"

namespace miniredis {

/// The bytes that one command is about to add.
struct Demand {
  size_t bytes = 0;
  /// The namespaces written to; only their part of `by_namespace` is set.
  NamespaceSet namespaces = 0;
  std::array<size_t, namespace_id_count> by_namespace{};

  bool includes(size_t name_space) const { return (namespaces & namespace_bit(name_space)) != 0; }
  size_t of(size_t name_space) const { return includes(name_space) ? by_namespace[name_space] : 0; }
  void add(NamespaceId name_space, size_t more) {
    by_namespace[name_space] = of(name_space) + more;
    namespaces |= namespace_bit(name_space);
    bytes += more;
  }
  void clear() { bytes = namespaces = 0; }
};

/// The keyspace's question to the memory actor.
struct RoomRequest {
  Holdings holdings;
  std::optional<Demand> demand;  ///< Nothing if no write is waiting.
  unsigned rounds_waited = 0;    ///< Rounds of eviction since the write began to wait,
  size_t bytes_evicted = 0;      ///< and what they freed.
  /// The write's own keys, which must not be evicted for it. By namespace, or empty.
  std::vector<NamespaceHoldings> needed;
  /// Compression is working off an excess, so the write need only pay for itself.
  bool pays_only_for_itself = false;
};

/// How far the keyspace may grow without asking again.
struct Allowance {
  size_t ceiling = 0;
  std::array<size_t, namespace_id_count> namespace_ceilings{};
  size_t table_bytes = 0;  ///< Of the LRU and TTL actors.
  bool is_over_a_limit = false;
  bool is_still_over = false;  ///< Eviction has more to do, so ask again at once.
};

/// Victims to find, and when to stop evicting them.
struct EvictionPlan {
  Policy policy;
  NamespaceSet namespaces = 0;
  size_t count = 0;
  /// Whose bytes `target` is about; else the keyspace's.
  std::optional<NamespaceId> measured_namespace;
  size_t target = 0;
};

struct Grant {
  Allowance allowance;
};
/// Out of memory for the waiting write. Smaller ones may still fit the allowance.
struct Refusal {
  Allowance allowance;
};
/// Background frees must finish before anything live is evicted or refused.
struct FreeFirst {};

/// The memory actor's request to remove keys.
struct Eviction {
  std::vector<Handle> due;    ///< These go first,
  bool more_are_due = false;  ///< and no live key goes while any are left.
  std::vector<Handle> victims;
  std::optional<NamespaceId> measured_namespace;
  size_t target = 0;
};

using Verdict = std::variant<Grant, Refusal, EvictionPlan, FreeFirst>;

/// The memory actor's state: the limits, and the decision what to do about a request for room.
///
/// The limit must hold before a write, not be restored after it. Asking for every write would cost
/// more than the write, and the keyspace cannot decide alone, since the LRU and TTL actors' tables
/// count too and only they can name victims. So room is granted ahead, as a ceiling on the bytes
/// that the keyspace counts itself. Below it a write costs one comparison.
///
/// The ceiling gives away half of the room that is left, because each new key also grows those
/// tables, by less than its own size. An empty cache thus fills in a logarithmic number of
/// questions. A full one would ask for every write, so eviction runs a little ahead of need, and
/// the room that it makes serves the next few hundred.
///
/// Each limit, the server's and every namespace's, is judged by itself, and the worst state wins:
///
///   - fine: the write fits, and gets a new ceiling.
///   - should evict: it would fit after eviction, so one bounded round is planned and it asks
///   again.
///   - hopeless: it would not fit even with every eligible key gone. It is refused before anything
///     is evicted for it.
///   - repaying: a limit was lowered far below what is held. Waiting for all of the excess would
///     stall writers, so a write goes ahead once twice its size has been evicted on its behalf.
///
/// Nothing is evicted or refused while memory is still being freed in the background.
class Budget {
 public:
  struct NamespaceLimit {
    size_t bytes = 0;  ///< 0 is no limit.
    Policy policy;
  };

  /// One element of `namespaces` for each namespace, number 0 included.
  void set_limits(size_t bytes, std::vector<NamespaceLimit> namespaces);
  void set_history_bytes(size_t bytes) { history_bytes_ = bytes; }
  void set_deadline_bytes(size_t bytes) { deadline_bytes_ = bytes; }

  Verdict judge(const RoomRequest& request) const;

  /// The keys of a namespace that its policy may take, and their bytes.
  static Tally evictable(const NamespaceHoldings& holdings, Policy policy);

 private:
  /// One limit's situation, in the bytes that the keyspace counts against it.
  struct Pressure {
    std::optional<NamespaceId> name_space;
    size_t limit = 0;
    size_t used = 0;
    size_t wanted = 0;
    bool is_written = false;
    size_t reclaimable = 0;
  };
  enum class State : uint8_t { fine, should_evict, repaying, hopeless };

  Pressure server_pressure(const RoomRequest& request) const;
  Pressure namespace_pressure(const RoomRequest& request, NamespaceId name_space) const;
  static State state_of(const Pressure& pressure, const RoomRequest& request);
  Tally eligible_in(const RoomRequest& request, size_t name_space) const;
  EvictionPlan plan_for(const Pressure& pressure, const RoomRequest& request) const;

  size_t limit_ = 0;
  std::vector<NamespaceLimit> namespaces_;
  size_t history_bytes_ = 0;
  size_t deadline_bytes_ = 0;
};

}  // namespace miniredis
