#include "store/hash_index.hpp"

#include <doctest/doctest.h>

#include <set>

namespace miniredis {
namespace {

uint64_t hash_of(uint32_t member) { return Random(member).next(); }

struct Numbers {
  HashIndex<uint32_t> index;
  std::set<uint32_t> model;

  bool contains(uint32_t member) const {
    return index.find(hash_of(member), [=](uint32_t other) { return other == member; }) != nullptr;
  }
  void add(uint32_t member) {
    if (model.insert(member).second)
      index.insert(hash_of(member), member, hash_of, [](uint32_t) {});
  }
  void remove(uint32_t member) {
    if (model.erase(member) > 0) index.erase(hash_of(member), member);
  }
  std::set<uint32_t> members() const {
    std::set<uint32_t> all;
    index.for_each([&](uint32_t member) { all.insert(member); });
    return all;
  }
};

TEST_CASE_FIXTURE(Numbers, "the index agrees with a set as it grows and shrinks") {
  Random random(1);
  for (const uint64_t adds_in_ten : {9, 5, 1, 8, 0}) {
    for (int step = 0; step < 20000; ++step) {
      const auto member = static_cast<uint32_t>(random.below(6000));
      REQUIRE(contains(member) == model.contains(member));
      random.below(10) < adds_in_ten ? add(member) : remove(member);
    }
    CHECK(members() == model);
    CHECK(index.bytes() < 5000 + index.size() * 16);
  }
  while (!index.empty()) CHECK(model.erase(index.take_any()) == 1);
  CHECK(model.empty());
  CHECK(index.bytes() == 0);
}

TEST_CASE("a scan visits every member that stays, through any resizing") {
  for (uint64_t seed = 0; seed < 20; ++seed) {
    Numbers numbers;
    Random random(seed);
    const auto staying = static_cast<uint32_t>(1 + random.below(300));
    for (uint32_t member = 0; member < staying; ++member) numbers.add(member);
    std::set<uint32_t> seen;
    uint32_t end = staying;
    uint64_t cursor = 0;
    do {
      cursor = numbers.index.scan(cursor, [&](uint32_t member) { seen.insert(member); });
      const uint64_t wanted_end = staying + random.below(2) * random.below(1000);
      while (end < wanted_end) numbers.add(end++);
      while (end > wanted_end) numbers.remove(--end);
    } while (cursor != 0);
    CHECK(std::distance(seen.begin(), seen.lower_bound(staying)) == staying);
  }
}

TEST_CASE_FIXTURE(Numbers, "every member can be drawn at random") {
  for (uint32_t member = 0; member < 100; ++member) add(member);
  Random random(1);
  std::set<uint32_t> drawn;
  for (int i = 0; i < 3000; ++i) drawn.insert(index.random_member(random));
  CHECK(drawn == model);
}

}  // namespace
}  // namespace miniredis
