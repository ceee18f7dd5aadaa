#include <doctest/doctest.h>

#include <algorithm>
#include <cmath>
#include <list>
#include <unordered_map>
#include <vector>

#include "tests/store/eviction/history_fixture.hpp"

namespace miniredis {
namespace {

using Order = Policy::Order;
using Trace = std::vector<uint32_t>;

constexpr uint32_t capacity = 1000;

/// A cache of `capacity` keys that evicts in rounds, and does not need all of each.
class Cache : HistoryFixture {
 public:
  explicit Cache(Order order, AccessHistory::Tuning tuning = {}) : order_(order) {
    tuning.adaptive = order == Order::adaptive;
    history.tune(tuning);
    for (uint32_t cell = capacity; cell > 0; --cell) free_cells_.push_back(cell - 1);
  }

  double misses(const Trace& trace) {
    double count = 0;
    for (const uint32_t name : trace) count += request(name) ? 0 : 1;
    return count;
  }

  uint32_t held_below(uint32_t end) const {
    uint32_t count = 0;
    for (uint32_t name = 0; name < end; ++name) count += cells_.contains(name) ? 1 : 0;
    return count;
  }

 private:
  static uint32_t hash(uint32_t name) { return static_cast<uint32_t>(Random(name).next()); }

  bool request(uint32_t name) {
    if (const auto found = cells_.find(name); found != cells_.end()) {
      send({key(found->second)});
      return true;
    }
    if (free_cells_.empty()) evict();
    const uint32_t cell = free_cells_.back();
    free_cells_.pop_back();
    cells_[name] = cell;
    names_[cell] = name;
    send({key(cell), hash(name), Kind::created, {}, 7});
    return false;
  }

  void evict() {
    std::vector<uint32_t> named = victims(order_, 5);
    named.pop_back();
    for (const uint32_t cell : named) {
      send({key(cell), hash(names_[cell]), Kind::evicted});
      cells_.erase(names_[cell]);
      free_cells_.push_back(cell);
    }
  }

  Order order_;
  std::unordered_map<uint32_t, uint32_t> cells_;
  std::vector<uint32_t> names_ = std::vector<uint32_t>(capacity);
  std::vector<uint32_t> free_cells_;
};

double exact_lru_misses(const Trace& trace) {
  std::list<uint32_t> order;
  std::unordered_map<uint32_t, std::list<uint32_t>::iterator> places;
  double misses = 0;
  for (const uint32_t name : trace) {
    if (const auto found = places.find(name); found != places.end()) {
      order.splice(order.begin(), order, found->second);
      continue;
    }
    ++misses;
    places[name] = order.insert(order.begin(), name);
    if (order.size() <= capacity) continue;
    places.erase(order.back());
    order.pop_back();
  }
  return misses;
}

double relative_misses(Order order, const Trace& trace, AccessHistory::Tuning tuning = {}) {
  return Cache(order, tuning).misses(trace) / exact_lru_misses(trace);
}

/// Zipf-like requests over `keys` keys, which give way to others after each `phase` requests.
Trace skewed(uint32_t length, uint32_t keys, uint32_t phase) {
  Random random(1);
  Trace trace(length);
  for (uint32_t i = 0; i < length; ++i) {
    trace[i] = static_cast<uint32_t>(std::pow(keys, random.fraction())) + i / phase * keys;
  }
  return trace;
}

Trace looping(uint32_t length, uint32_t first, uint32_t keys) {
  Trace trace(length);
  for (uint32_t i = 0; i < length; ++i) trace[i] = first + i % keys;
  return trace;
}

TEST_CASE("on skewed requests LRU matches exact LRU, and LFU and adaptive beat it") {
  const Trace trace = skewed(30'000, 20'000, 30'000);
  CHECK(relative_misses(Order::lru, trace) == doctest::Approx(1).epsilon(0.01));
  CHECK(relative_misses(Order::lfu, trace) < 0.95);
  CHECK(relative_misses(Order::adaptive, trace) < 0.93);
}

TEST_CASE("LFU beats LRU on stable requests and keeps up on shifting ones, at any log factor") {
  const Trace stable = skewed(30'000, 20'000, 30'000);
  const Trace shifting = skewed(40'000, 2000, 4000);
  for (const unsigned log_factor : {0U, 1U, 10U, 100U}) {
    CAPTURE(log_factor);
    CHECK(relative_misses(Order::lfu, stable, {.lfu_log_factor = log_factor}) < 0.97);
    CHECK(relative_misses(Order::lfu, shifting, {.lfu_log_factor = log_factor}) < 1.15);
  }
}

TEST_CASE("keys that were once popular leave LFU though no time passes, unless decay is off") {
  constexpr uint32_t hot = capacity / 2;
  const auto hot_keys_lost = [](uint32_t new_keys, AccessHistory::Tuning tuning) {
    Cache cache(Order::lfu, tuning);
    cache.misses(looping(50 * hot, 0, hot));
    cache.misses(looping(new_keys, hot, new_keys));
    return hot - cache.held_below(hot);
  };
  CHECK(hot_keys_lost(2 * capacity, {}) < hot / 20);
  CHECK(hot_keys_lost(20 * capacity, {}) == hot);
  CHECK(hot_keys_lost(20 * capacity, {.lfu_decay_minutes = 0}) < hot / 20);
}

TEST_CASE("adaptive keeps up with LRU when the popular keys keep changing") {
  CHECK(relative_misses(Order::adaptive, skewed(40'000, 2000, 4000)) < 1.05);
}

TEST_CASE("adaptive gets hits from a loop that is a little too long for the cache") {
  CHECK(relative_misses(Order::adaptive, looping(30'000, 0, capacity * 6 / 5)) < 0.6);
}

TEST_CASE("adaptive keeps the keys in use through a long scan") {
  constexpr uint32_t hot = capacity / 5;
  Cache cache(Order::adaptive);
  cache.misses(looping(5 * hot, 0, hot));
  cache.misses(looping(10 * capacity, hot, 10 * capacity));
  CHECK(cache.misses(looping(hot, 0, hot)) < hot / 20);
}

TEST_CASE_FIXTURE(HistoryFixture, "adaptive evicts the larger of keys that are used alike") {
  history.tune({.adaptive = true});
  send(Kind::created, 0, 500, {}, 7);
  send(Kind::created, 500, 500, {}, 14);
  Random random(1);
  for (int i = 0; i < 10'000; ++i) touch(static_cast<uint32_t>(random.below(1000)));
  const std::vector<uint32_t> named = victims(Order::adaptive, 20);
  CHECK(*std::min_element(named.begin(), named.end()) >= 500);
}

}  // namespace
}  // namespace miniredis
