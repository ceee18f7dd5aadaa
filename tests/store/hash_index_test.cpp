#include "store/hash_index.hpp"

#include <doctest/doctest.h>

#include <map>
#include <set>
#include <vector>

namespace miniredis {
namespace {

uint64_t hash_of(uint32_t member) { return Random(member).next(); }

struct Numbers {
  HashIndex<uint32_t, MovableAllocator> index;
  std::set<uint32_t> model;
  Mover mover = Mover::of_everything();
  uint64_t move_cursor = 0;

  bool contains(uint32_t member) const {
    return index.find(hash_of(member), [=](uint32_t other) { return other == member; }) != nullptr;
  }
  void move_one_chain() {
    mover.begin_step(1);
    index.move_some(mover, move_cursor, [](uint32_t) {});
  }
  void add(uint32_t member) {
    if (member % 8 == 0) move_one_chain();
    if (model.insert(member).second)
      index.insert(hash_of(member), member, hash_of, [](uint32_t) {});
  }
  void remove(uint32_t member) {
    if (member % 8 == 0) move_one_chain();
    if (model.erase(member) > 0) index.erase(hash_of(member), member);
  }
  std::set<uint32_t> members() const {
    std::set<uint32_t> all;
    index.for_each([&](uint32_t member) { all.insert(member); });
    return all;
  }
  std::vector<uint32_t> in_scan_order() const {
    std::vector<uint32_t> all;
    uint64_t cursor = 0;
    do {
      cursor = index.scan(cursor, [&](uint32_t member) { all.push_back(member); });
    } while (cursor != 0);
    return all;
  }

  /// What must hold however the members' hashes lie.
  void check_health() const {
    CHECK(members() == model);
    CHECK(in_scan_order().size() == model.size());
    CHECK(std::ranges::all_of(model, [&](uint32_t member) { return contains(member); }));
    CHECK(index.bytes() < 8000 + index.size() * 48);

    // A lookup reads the chain that a scan's step does.
    size_t longest_chain = 0;
    for (const uint32_t member : model) {
      size_t length = 0;
      index.scan(hash_of(member), [&](uint32_t) { ++length; });
      longest_chain = std::max(longest_chain, length);
    }
    CHECK(longest_chain <= 33);

    constexpr size_t draws_each = 40;
    Random random(1);
    std::map<uint32_t, double> drawn;
    for (size_t i = 0; i < draws_each * model.size(); ++i) ++drawn[index.random_member(random)];
    REQUIRE(drawn.size() == model.size());
    double chi_squared = 0;
    for (const auto& [member, times] : drawn) {
      chi_squared += (times - draws_each) * (times - draws_each) / draws_each;
    }
    CHECK(chi_squared < 1.3 * static_cast<double>(model.size()) + 30);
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

TEST_CASE("an index stays short, small and fair after members come or go in scan order") {
  Numbers numbers;
  for (uint32_t member = 0; member < 30'000; ++member) numbers.add(member);
  const std::vector<uint32_t> order = numbers.in_scan_order();

  Numbers page;
  for (size_t i = 0; i < 600; ++i) page.add(order[i]);
  page.check_health();
  for (uint32_t member = 0; member < 1000; ++member) page.add(member);
  page.check_health();

  size_t removed = 0;
  for (const size_t left : {600, 40, 1}) {
    while (numbers.model.size() > left) numbers.remove(order[removed++]);
    numbers.check_health();
  }

  while (!page.index.empty()) {
    REQUIRE(page.model.erase(page.index.take_any()) == 1);
    if (page.index.size() % 500 == 0) CHECK(page.in_scan_order().size() == page.model.size());
  }
  CHECK(page.index.bytes() == 0);
}

TEST_CASE("a scan visits every member that stays, while chains fork and join") {
  Numbers source;
  for (uint32_t member = 0; member < 20'000; ++member) source.add(member);
  const std::vector<uint32_t> order = source.in_scan_order();
  for (uint64_t seed = 0; seed < 10; ++seed) {
    Random random(seed);
    const size_t first = random.below(order.size() - 600);
    Numbers numbers;
    for (size_t i = 0; i < 600; i += 4) numbers.add(order[first + i]);
    std::set<uint32_t> unseen = numbers.model;
    uint64_t cursor = 0;
    do {
      cursor = numbers.index.scan(cursor, [&](uint32_t member) { unseen.erase(member); });
      const bool adds = random.below(2) == 0;
      for (size_t i = random.below(600); i < 600; ++i) {
        if (i % 4 != 0) adds ? numbers.add(order[first + i]) : numbers.remove(order[first + i]);
      }
    } while (cursor != 0);
    CHECK(unseen.empty());
    CHECK(numbers.members() == numbers.model);
  }
}

TEST_CASE("members with one and the same hash are all kept") {
  HashIndex<uint32_t> index;
  const auto same_hash = [](uint32_t) { return uint64_t{12345}; };
  for (uint32_t member = 0; member < 100; ++member) {
    index.insert(same_hash(member), member, same_hash, [](uint32_t) {});
  }
  for (uint32_t member = 0; member < 100; ++member) {
    REQUIRE(index.find(same_hash(member), [=](uint32_t at) { return at == member; }) != nullptr);
    index.erase(same_hash(member), member);
  }
  CHECK(index.bytes() == 0);
}

}  // namespace
}  // namespace miniredis
