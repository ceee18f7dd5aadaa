#include "store/types/set.hpp"

#include <doctest/doctest.h>

#include <algorithm>
#include <set>
#include <string>

#include "tests/store/types/moving.hpp"

namespace miniredis {
namespace {

TEST_CASE("a set behaves as a set of strings in each of its forms") {
  for (uint64_t seed = 0; seed < 12; ++seed) {
    Random random(seed);
    const uint64_t different = seed % 2 == 0 ? 40 : 1000;
    RestlessMover mover;
    Set set;
    std::set<std::string> model;
    for (int step = 0; step < 1500; ++step) {
      mover.move_some(set);
      const bool is_text = seed % 3 != 0 && random.below(50) == 0;
      const std::string member = (is_text ? "0" : "") + std::to_string(random.below(different));
      REQUIRE(set.contains(PackedItem(member)) == model.contains(member));
      if (random.below(4) == 0) {
        REQUIRE(set.erase(PackedItem(member)) == (model.erase(member) == 1));
      } else {
        REQUIRE(set.add(PackedItem(member), {.seed = seed}) == model.insert(member).second);
      }
      REQUIRE(set.size() == model.size());
    }
    const auto copy = set.clone();
    std::set<std::string> copied;
    dynamic_cast<const Set&>(*copy).for_each(
        [&](const PackedItem& member) { copied.emplace(member.text()); });
    CHECK(copied == model);
    while (!set.empty()) {
      const PackedItem member = set.at(set.random_member(random));
      REQUIRE(model.erase(std::string(member.text())) == 1);
      set.erase(member);
    }
    CHECK(model.empty());
  }
}

TEST_CASE("integers stay in order as they widen") {
  Random random(1);
  Set set;
  std::set<int64_t> model;
  for (int shift = 63; shift >= 0; --shift) {
    for (const int64_t value :
         {INT64_MAX >> shift, INT64_MIN >> shift, static_cast<int64_t>(random.next()) >> shift}) {
      REQUIRE(set.add(PackedItem(value), {}) == model.insert(value).second);
    }
    std::vector<int64_t> members;
    set.for_each([&](const PackedItem& member) { members.push_back(member.integer()); });
    REQUIRE(std::ranges::equal(members, model));
    REQUIRE(set.bytes() == Set().bytes() + allocated_size(model.size() * ((63 - shift) / 8 + 1)));
  }
}

}  // namespace
}  // namespace miniredis
