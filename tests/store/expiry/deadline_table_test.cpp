#include "store/expiry/deadline_table.hpp"

#include <doctest/doctest.h>

#include <algorithm>
#include <map>
#include <vector>

#include "store/random.hpp"

namespace miniredis {
namespace {

constexpr NamespaceSet every_namespace = UINT32_MAX;

Handle nth(uint32_t n) { return make_handle(n / 1024, n % 1024); }

void set(DeadlineTable& table, DeadlineEvent event) { table.apply({&event, 1}); }

/// A table and a plain map that are given the same random events.
class Twins {
 public:
  Twins(uint64_t seed, uint64_t spread) : random_(seed), spread_(spread) {}

  void change_some() {
    std::vector<DeadlineEvent> events(random_.below(80));
    for (DeadlineEvent& event : events) {
      const auto page = static_cast<uint32_t>(random_.below(24));
      event.handle =
          make_handle(page * page * 7, static_cast<uint32_t>(random_.below(4 + page * 4)));
      event.name_space = static_cast<NamespaceId>(page % 3 * 15);
      if (random_.below(4) == 0) {
        model_.erase(event.handle);
        continue;
      }
      event.deadline = now_ - 3 + static_cast<Millis>(random_.below(spread_));
      model_[event.handle] = event;
    }
    table_.apply(events);
    REQUIRE(table_.size() == model_.size());
  }

  void compare_soonest() {
    const auto namespaces = static_cast<NamespaceSet>(random_.next());
    const size_t count = random_.below(60);
    std::vector<Millis> expected = deadlines_in(namespaces);
    expected.resize(std::min(count, expected.size()));

    std::vector<Millis> found;
    std::map<Handle, int> seen;
    for (const DeadlineEvent& event : table_.soonest(namespaces, count)) {
      REQUIRE(model_.at(event.handle).deadline == event.deadline);
      REQUIRE(model_.at(event.handle).name_space == event.name_space);
      REQUIRE(++seen[event.handle] == 1);
      found.push_back(event.deadline);
    }
    REQUIRE(found == expected);
  }

  void compare_due() {
    now_ += static_cast<Millis>(random_.below(spread_ / 16 + 2));
    const std::vector<Millis> all = deadlines_in(every_namespace);
    const auto due =
        static_cast<size_t>(std::lower_bound(all.begin(), all.end(), now_) - all.begin());
    REQUIRE(table_.has_due(now_) == (due > 0));

    const size_t limit = random_.below(70);
    const std::vector<Handle> taken = table_.take_due(now_, limit);
    REQUIRE(taken.size() == std::min(limit, due));
    if (!taken.empty()) REQUIRE(model_.at(taken.front()).deadline == all.front());
    for (const Handle handle : taken) {
      REQUIRE(model_.at(handle).deadline < now_);
      model_.erase(handle);
    }
  }

 private:
  std::vector<Millis> deadlines_in(NamespaceSet namespaces) const {
    std::vector<Millis> deadlines;
    for (const auto& [handle, event] : model_) {
      if ((namespaces & namespace_bit(event.name_space)) != 0) deadlines.push_back(event.deadline);
    }
    std::sort(deadlines.begin(), deadlines.end());
    return deadlines;
  }

  Random random_;
  uint64_t spread_;
  Millis now_ = -50;
  DeadlineTable table_;
  std::map<Handle, DeadlineEvent> model_;
};

TEST_CASE("the deadline table agrees with a plain map") {
  for (const uint64_t spread : {8ULL, 1000ULL, 1ULL << 36}) {
    CAPTURE(spread);
    Twins twins(spread, spread);
    for (int round = 0; round < 400; ++round) {
      twins.change_some();
      twins.compare_soonest();
      twins.compare_due();
    }
  }
}

TEST_CASE("a key is due once its deadline is past, and only once") {
  DeadlineTable table;
  set(table, {nth(1), 0, 100});
  CHECK_FALSE(table.has_due(100));
  CHECK(table.take_due(100, 10).empty());
  CHECK(table.take_due(101, 10) == std::vector{nth(1)});
  CHECK(table.take_due(101, 10).empty());
}

TEST_CASE("deadlines at the ends of time are never early, and centuries stay exact") {
  constexpr Millis far = Millis{1000} * 86400 * 365 * 900;
  DeadlineTable table;
  set(table, {nth(0), 0, INT64_MAX});
  set(table, {nth(1), 0, far + 1});
  set(table, {nth(2), 0, far});
  set(table, {nth(3), 0, INT64_MIN + 1});

  const auto soonest = table.soonest(every_namespace, 9);
  REQUIRE(soonest.size() == 4);
  CHECK(soonest[0].handle == nth(3));
  CHECK(soonest[1].deadline == far);
  CHECK(soonest[2].deadline == far + 1);
  CHECK(soonest[3].deadline == INT64_MAX);

  CHECK(table.take_due(0, 9) == std::vector{nth(3)});
  CHECK(table.take_due(far + 1, 9) == std::vector{nth(2)});
  CHECK(table.take_due(INT64_MAX, 9) == std::vector{nth(1)});
}

TEST_CASE("a handle that is reused in another space belongs to that space") {
  DeadlineTable table;
  set(table, {nth(0), 1, 10});
  set(table, {nth(0), 2, 20});
  CHECK(table.size() == 1);
  CHECK(table.soonest(namespace_bit(1), 9).empty());
  CHECK(table.soonest(namespace_bit(2), 9).size() == 1);
}

TEST_CASE("renewals pile nothing up, and an emptied deadline table holds no memory") {
  constexpr uint32_t keys = 40'000;
  DeadlineTable table;
  const auto set_all = [&](Millis first_deadline) {
    std::vector<DeadlineEvent> events;
    events.reserve(keys);
    for (uint32_t n = 0; n < keys; ++n) events.push_back({nth(n), 0, first_deadline + n});
    table.apply(events);
  };
  CHECK(table.bytes() == 0);
  set_all(0);
  const size_t bytes = table.bytes();
  CHECK(bytes > keys * 6);
  CHECK(bytes < keys * 8);

  set_all(keys);
  CHECK(table.bytes() == bytes);
  CHECK_FALSE(table.has_due(keys));

  CHECK(table.take_due(keys + keys * 9 / 10, keys).size() == keys * 9 / 10);
  CHECK(table.bytes() < bytes / 6);
  CHECK(table.take_due(INT64_MAX, keys).size() == keys / 10);
  CHECK(table.bytes() == 0);
}

}  // namespace
}  // namespace miniredis
