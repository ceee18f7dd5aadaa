#include "store/types/sorted_set.hpp"

#include <doctest/doctest.h>

#include <bit>
#include <cmath>
#include <set>
#include <string>
#include <vector>

#include "tests/store/types/moving.hpp"

namespace miniredis {
namespace {

using Members = std::vector<std::pair<double, std::string>>;

Members members_of(const SortedSet& set, bool backwards = false) {
  Members members;
  set.for_each(set.all(), backwards,
               [&](ScoredMember at) { members.emplace_back(at.score, at.member); });
  if (backwards) std::reverse(members.begin(), members.end());
  return members;
}

void check_against_model(const SortedSetLimits& limits, uint64_t names) {
  Random random(names);
  RestlessMover mover;
  SortedSet set;
  Members model;
  for (int step = 0; step < 4000; ++step) {
    mover.move_some(set);
    const uint64_t number = random.below(names);
    const std::string name =
        std::string(number % 7 == 0 ? 250 + number % 9 : number % 2, 'm') + std::to_string(number);
    const double score = static_cast<double>(random.below(40)) / 4 - 5;
    const auto old =
        std::find_if(model.begin(), model.end(), [&](auto& at) { return at.second == name; });
    const bool existed = old != model.end();
    REQUIRE(set.score_of(name) == (existed ? std::optional(old->first) : std::nullopt));
    if (existed) {
      REQUIRE(set.rank_of(name) == old - model.begin());
      model.erase(old);
    }
    if (random.below(4) == 0) {
      REQUIRE(set.erase(name) == existed);
    } else {
      existed ? set.rescore({score, name}) : set.insert({score, name}, limits);
      model.emplace(std::lower_bound(model.begin(), model.end(), std::pair(score, name)), score,
                    name);
    }
    if (step % 100 != 0) continue;
    const RankRange ranks{set.count_below_score(score, false), set.count_below_score(score, true)};
    REQUIRE(ranks.size() == std::erase_if(model, [&](auto& at) { return at.first == score; }));
    set.erase(ranks);
    REQUIRE(members_of(set, step % 200 == 0) == model);
  }
  CHECK(members_of(static_cast<SortedSet&>(*set.clone())) == model);
}

TEST_CASE("a sorted set agrees with a model") {
  SUBCASE("packed") { check_against_model({128, 300, 1}, 60); }
  SUBCASE("outgrowing the packed form") { check_against_model({128, 300, 1}, 1500); }
}

TEST_CASE("a packed score keeps every bit, even where its bytes spell an integer") {
  for (const double score :
       {0.1, -1.5, 1e300, 5e-324, 0x1p62, -0x1p63, HUGE_VAL, -HUGE_VAL,
        std::bit_cast<double>(0x3132333435363738), std::bit_cast<double>(0x3700000000000000)}) {
    SortedSet set;
    set.insert({score, "m"}, {128, 64, 1});
    CHECK(set.score_of("m") == score);
  }
}

TEST_CASE("a large sorted set is compact, scans whole, and is freed in slices") {
  constexpr size_t size = 10'000;
  SortedSet set;
  Random random(1);
  for (size_t i = 0; i < size; ++i)
    set.insert({random.fraction(), "member:" + std::to_string(i)}, {});
  CHECK(set.bytes() < size * 80);

  std::set<std::string> seen;
  uint64_t cursor = 0;
  do {
    cursor = set.scan(cursor, [&](ScoredMember at) { seen.emplace(at.member); });
  } while (cursor != 0);
  CHECK(seen.size() == size);

  size_t slices = 1;
  while (!set.release_some(100)) ++slices;
  CHECK(slices == size / 100);
  CHECK(set.bytes() < 256);
}

}  // namespace
}  // namespace miniredis
