#pragma once

#include <cstdint>
#include <vector>

#include "store/eviction/access_history.hpp"

namespace miniredis {

/// A history on a fake clock, whose keys are numbered.
struct HistoryFixture {
  using Kind = AccessEvent::Kind;
  using Order = Policy::Order;

  static constexpr Millis second = 1000;
  static constexpr Millis minute = 60 * second;
  static constexpr Millis day = 1440 * minute;
  static constexpr NamespaceSet every_namespace = UINT32_MAX;
  static constexpr uint32_t per_page = 1024;

  static Handle key(uint32_t n) { return make_handle(n / per_page, n % per_page); }
  static uint32_t number_of(Handle handle) { return page_of(handle) * per_page + cell_of(handle); }

  void send(AccessEvent event) { history.apply({&event, 1}, now); }

  /// One event for each of `count` keys, in order.
  void send(Kind kind, uint32_t first, uint32_t count, Group group = {}, uint8_t size_log2 = 7) {
    std::vector<AccessEvent> events;
    events.reserve(count);
    for (uint32_t n = first; n < first + count; ++n) {
      events.push_back({key(n), static_cast<uint32_t>(Random(n).next()), kind, group, size_log2});
    }
    history.apply(events, now);
  }

  void touch(uint32_t n, size_t times = 1) {
    history.apply(std::vector<AccessEvent>(times, {key(n)}), now);
  }

  std::vector<uint32_t> victims(Order order, size_t count,
                                Policy::Scope scope = Policy::Scope::all_keys,
                                NamespaceSet namespaces = every_namespace) {
    std::vector<uint32_t> numbers;
    for (const Handle handle : history.name_victims({scope, order}, namespaces, count, now)) {
      numbers.push_back(number_of(handle));
    }
    return numbers;
  }

  uint64_t idle(uint32_t n) const { return history.idle_seconds(key(n), now); }
  unsigned frequency(uint32_t n) const { return history.frequency(key(n), now); }

  AccessHistory history{1};
  Millis now = 1000 * minute;
};

}  // namespace miniredis
