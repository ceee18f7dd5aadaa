#include "store/eviction/access_history.hpp"

#include <doctest/doctest.h>

#include <algorithm>
#include <set>
#include <vector>

#include "tests/store/eviction/history_fixture.hpp"

namespace miniredis {
namespace {

using Numbers = std::vector<uint32_t>;

TEST_CASE_FIXTURE(HistoryFixture, "LRU orders accesses that fall in one millisecond") {
  send(Kind::created, 0, 5);
  touch(1);
  touch(0);
  CHECK(victims(Order::lru, 9) == Numbers{2, 3, 4, 1, 0});
  CHECK(history.size() == 5);
}

TEST_CASE_FIXTURE(HistoryFixture, "LRU order outlasts long spells without eviction") {
  for (uint32_t n = 0; n < 4; ++n) {
    send(Kind::created, 3 - n, 1);
    now += 100 * day;
  }
  send(Kind::created, 4, 1);
  for (int round = 0; round < 300; ++round) {
    touch(4, 1000);
    now += day;
  }
  CHECK(victims(Order::lru, 5) == Numbers{3, 2, 1, 0, 4});
  CHECK(static_cast<double>(idle(3)) == doctest::Approx(700 * 86400).epsilon(0.03));
  CHECK(static_cast<double>(idle(0)) == doctest::Approx(400 * 86400).epsilon(0.03));
}

TEST_CASE_FIXTURE(HistoryFixture, "a pooled candidate that is used or replaced is not named") {
  send(Kind::created, 0, 5000);
  for (int round = 0; round < 50; ++round) {
    const Numbers named = victims(Order::lru, 4);
    touch(named[0]);
    send(Kind::freed, named[1], 1);
    send(Kind::freed, named[2], 1);
    send(Kind::created, named[2], 1);
    for (const uint32_t again : victims(Order::lru, 4)) {
      CHECK(std::count(named.begin(), named.begin() + 3, again) == 0);
    }
  }
}

TEST_CASE_FIXTURE(HistoryFixture, "a victim that was not needed stays a candidate") {
  send(Kind::created, 0, 900);
  uint32_t oldest = UINT32_MAX;
  for (int round = 0; round < 50; ++round) {
    const uint32_t named = victims(Order::lru, 1).at(0);
    CHECK(named <= oldest);
    oldest = named;
  }
}

TEST_CASE_FIXTURE(HistoryFixture, "a few eligible keys are found among many") {
  constexpr uint32_t others = 50 * per_page;
  send(Kind::created, 0, others);
  CHECK(victims(Order::lru, 5, Policy::Scope::volatile_keys).empty());
  CHECK(victims(Order::lru, 5, Policy::Scope::no_keys).empty());

  // One to a lane, which is as sparse as they get.
  for (uint32_t n = 0; n < 100; ++n) send(Kind::created, others + n * 16, 1, {0, true});
  for (int left = 100; left > 0; --left) {
    const Numbers named = victims(static_cast<Order>(left % 4), 1, Policy::Scope::volatile_keys);
    REQUIRE(named.size() == 1);
    REQUIRE(named[0] >= others);
    send(Kind::evicted, named[0], 1);
  }
  CHECK(history.size() == others);
}

TEST_CASE_FIXTURE(HistoryFixture, "the keys of all spaces asked for compete together") {
  send(Kind::created, 0, 1000, {31, false});
  send(Kind::created, per_page, 1000, {2, true});
  send(Kind::created, 2 * per_page, 1000, {0, false});
  for (const uint32_t n : victims(Order::lru, 20)) CHECK(n < per_page);
  const NamespaceSet younger = namespace_bit(0) | namespace_bit(2);
  for (const uint32_t n : victims(Order::lru, 20, Policy::Scope::all_keys, younger)) {
    CHECK(n / per_page == 1);
  }
}

TEST_CASE_FIXTURE(HistoryFixture, "random victims come evenly from full and half-empty lanes") {
  send(Kind::created, 0, 512);
  for (uint32_t lane = 0; lane < 64; ++lane) send(Kind::created, 512 + lane * 16, 8);
  int from_full = 0;
  std::set<uint32_t> distinct;
  for (int round = 0; round < 1000; ++round) {
    for (const uint32_t n : victims(Order::random, 5)) {
      from_full += n < 512 ? 1 : 0;
      distinct.insert(n);
    }
  }
  CHECK(from_full > 2350);
  CHECK(from_full < 2650);
  CHECK(distinct.size() > 1000);
}

TEST_CASE_FIXTURE(HistoryFixture, "a large search finds old keys, in full and sparse lanes alike") {
  // Neighbours have the same age here, which is the worst case for sampling by lane.
  for (uint32_t lane = 0; lane < 8000; ++lane) {
    const bool is_sparse = lane % 2 == 1;
    send(Kind::created, lane * 16, is_sparse ? 4 : 16, {.has_deadline = is_sparse});
  }
  const std::vector<uint32_t> named = victims(Order::lru, 1000);
  CHECK(std::set(named.begin(), named.end()).size() == 1000);
  CHECK(std::ranges::max(named) < 8000 * 16 / 5);
  const auto from_sparse = std::ranges::count_if(named, [](uint32_t n) { return n / 16 % 2 == 1; });
  CHECK(from_sparse > 120);
  CHECK(from_sparse < 280);
  for (const uint32_t n : victims(Order::lru, 1000, Policy::Scope::volatile_keys))
    CHECK(n / 16 % 2 == 1);
}

TEST_CASE_FIXTURE(HistoryFixture, "idle time is exact for a minute and close for ever") {
  constexpr uint32_t seconds = 20'000;
  for (uint32_t n = 0; n < seconds; ++n) {
    send(Kind::created, n, 1);
    if (n % 500 == 0) touch(n, 5000);
    now += second;
  }
  for (uint32_t age = 1; age <= seconds; ++age) {
    const uint64_t error = age <= 60 ? 0 : age / 32 + 1;
    REQUIRE(idle(seconds - age) <= age + error);
    REQUIRE(idle(seconds - age) >= age - error);
  }
  CHECK(history.bytes() < seconds * 5 + 16'000);
}

TEST_CASE_FIXTURE(HistoryFixture, "RESTORE sets idle time and frequency") {
  send(Kind::created, 0, 4);
  now += 1000 * second;
  send({key(0), 500, Kind::aged});
  send({key(1), 3000, Kind::aged});
  send({key(2), UINT32_MAX, Kind::aged});
  CHECK(idle(0) == 500);
  CHECK(idle(1) == 3000);
  CHECK(idle(2) > 10 * 365 * 86400);
  CHECK(victims(Order::lru, 4) == Numbers{2, 1, 3, 0});

  send(Kind::created, 4, 1);
  send({key(4), 100, Kind::counted});
  CHECK(frequency(4) == 100);
  send({key(4), 0, Kind::aged});
  CHECK(idle(4) == 0);
}

TEST_CASE_FIXTURE(HistoryFixture, "moving or resizing a key is not a use") {
  history.tune({.lfu_log_factor = 0});
  send(Kind::created, 0, 1);
  touch(0, 10);
  now += 7 * second;
  send({key(5000), static_cast<uint32_t>(key(0)), Kind::moved, {3, true}, 9});
  send({key(5000), 0, Kind::resized, {}, 12});
  CHECK(history.size() == 1);
  CHECK(idle(5000) == 7);
  CHECK(frequency(5000) == 15);
  CHECK(victims(Order::lru, 2, Policy::Scope::volatile_keys, namespace_bit(3)) == Numbers{5000});
}

TEST_CASE_FIXTURE(HistoryFixture, "the LFU counter grows with the logarithm of use") {
  send(Kind::created, 0, 1);
  CHECK(frequency(0) == 5);
  touch(0);
  CHECK(frequency(0) == 6);
  // Reaching 5 + n takes about 5 n^2 accesses at the default factor.
  touch(0, 50'000);
  CHECK(frequency(0) > 85);
  CHECK(frequency(0) < 125);
  history.tune({.lfu_log_factor = 0});
  touch(0, 300);
  CHECK(frequency(0) == 255);
}

TEST_CASE_FIXTURE(HistoryFixture, "the LFU counter decays while a key is idle") {
  history.tune({.lfu_log_factor = 0, .lfu_decay_minutes = 2});
  send(Kind::created, 0, 2);
  touch(0, 15);
  now += 9 * minute;
  CHECK(frequency(0) == 16);
  touch(0);
  CHECK(frequency(0) == 17);
  CHECK(victims(Order::lfu, 2) == Numbers{1, 0});

  now += day;
  send(Kind::created, 2, 1);
  CHECK(frequency(0) == 0);
  CHECK(victims(Order::lfu, 3) == Numbers{1, 0, 2});

  history.tune({.lfu_decay_minutes = 0});
  CHECK(frequency(0) == 17);
  CHECK(victims(Order::lfu, 3) == Numbers{1, 2, 0});
}

TEST_CASE_FIXTURE(HistoryFixture, "traffic ages a key's LFU rank, but not its counter") {
  history.tune({.lfu_log_factor = 0});
  send(Kind::created, 0, 1);
  touch(0, 15);  // Sixteen uses buy nine times the idle spell of one.
  send(Kind::created, 1, 1);
  touch(1, 8000);
  send(Kind::created, 2, 1);
  touch(1, 1100);
  CHECK(victims(Order::lfu, 2) == Numbers{2, 0});

  send(Kind::created, 3, 1);
  send(Kind::freed, 2, 1);
  touch(1, 1100);
  CHECK(victims(Order::lfu, 2) == Numbers{0, 3});
  CHECK(frequency(0) == 20);

  history.tune({.lfu_log_factor = 0, .lfu_decay_minutes = 0});
  CHECK(victims(Order::lfu, 2) == Numbers{3, 0});
}

TEST_CASE_FIXTURE(HistoryFixture, "a change of policy loses neither recency nor frequency") {
  send(Kind::created, 0, 2);
  touch(0, 100);
  now += second;
  touch(1);
  now += 2 * second;
  const unsigned counter = frequency(0);
  for (const bool adaptive : {true, false, true}) {
    history.tune({.adaptive = adaptive});
    CHECK(victims(Order::lru, 1) == Numbers{0});
    CHECK(victims(Order::lfu, 1) == Numbers{1});
    CHECK(victims(Order::adaptive, 1).size() == 1);
    CHECK(idle(0) == 3);
    CHECK(frequency(0) == counter);
  }
}

TEST_CASE_FIXTURE(HistoryFixture, "evictions report their idle time, and deletions do not") {
  send(Kind::created, 0, 3);
  now += 10 * second;
  send(Kind::evicted, 0, 1);
  now += 10 * second;
  send(Kind::evicted, 1, 1);
  now += 10 * second;
  send(Kind::freed, 2, 1);
  CHECK(history.evicted_idle().last_seconds == 20);
  CHECK(history.evicted_idle().recent_mean_seconds == doctest::Approx(15));
}

TEST_CASE_FIXTURE(HistoryFixture, "the history's memory follows its keys") {
  constexpr uint32_t keys = 100'000;
  CHECK(history.bytes() == 0);
  send(Kind::created, 0, keys);
  const size_t plain = history.bytes();
  CHECK(plain > keys * 4);
  CHECK(plain < keys * 5);

  // Ghosts get their room as keys come, so the switch itself forces next to nothing out.
  history.tune({.adaptive = true});
  CHECK(history.bytes() < plain + 10'000);
  send(Kind::freed, 0, keys / 2);
  send(Kind::created, 0, keys / 2);
  CHECK(history.bytes() > plain + size_t{keys} * 3);
  CHECK(history.bytes() < plain + size_t{keys} * 5);

  victims(Order::adaptive, 100);
  send(Kind::freed, 0, keys);
  CHECK(history.bytes() < 10'000);
  history.tune({});
  CHECK(history.bytes() < 1000);
}

}  // namespace
}  // namespace miniredis
