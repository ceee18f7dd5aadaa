#include "store/key_census.hpp"

#include <doctest/doctest.h>

#include <algorithm>
#include <set>
#include <string>
#include <vector>

#include "store/store.hpp"

namespace miniredis {
namespace {

struct Unobserved final : StoreObserver {
  void changed(int /*db*/, std::string_view /*key*/, Change /*change*/) override {}
  void replacing(int /*db*/, int /*other*/) override {}
};

TEST_CASE("a census names the keys of its first instant, while the index grows and shrinks") {
  for (uint64_t seed = 0; seed < 30; ++seed) {
    Unobserved observer;
    Store store({.seed = seed}, observer);
    Random random(seed);
    const auto change = [&](int db, const std::string& key, bool exists) {
      Slot slot = store.find(db, key, Lookup::write);
      exists ? slot.set_string("v", no_deadline, {}) : static_cast<void>(slot.erase());
    };
    const auto is_wanted = [](std::string_view key) { return !key.ends_with('7'); };

    std::vector<std::string> expected;
    for (int number = 0; number < 3000; ++number) {
      change(0, std::to_string(number), true);
      if (is_wanted(std::to_string(number))) expected.push_back(std::to_string(number));
    }
    store.find(0, "due", Lookup::write).set_string("v", 5, {});
    store.find(0, "due later", Lookup::write).set_string("v", 15, {});
    expected.emplace_back("due later");
    store.set_now(10);

    KeyCensus census(store, 0, is_wanted);
    store.set_now(20);
    CHECK(!store.find(0, "due later", Lookup::read).exists());
    const uint64_t additions_in_four = seed % 5;
    std::vector<std::string> named;
    while (!census.is_finished()) {
      census.step([&](std::string_view key) { named.emplace_back(key); });
      for (uint64_t left = named.size() % 7 == 0 ? random.below(200) : 0; left > 0; --left) {
        change(random.below(8) == 0 ? 1 : 0, std::to_string(random.below(seed % 2 ? 3000 : 9000)),
               random.below(4) < additions_in_four);
      }
    }
    std::ranges::sort(named);
    std::ranges::sort(expected);
    CHECK(named == expected);
  }
}

}  // namespace
}  // namespace miniredis
