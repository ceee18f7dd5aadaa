#include "store/types/rank_tree.hpp"

#include <doctest/doctest.h>

#include <vector>

#include "store/random.hpp"

namespace miniredis {
namespace {

/// Wide, so that a few thousand make a deep tree.
struct Wide {
  uint64_t key;
  std::array<char, 56> padding;
};

std::vector<uint64_t> keys_of(const RankTree<Wide>& tree, size_t first, size_t last,
                              bool backwards) {
  std::vector<uint64_t> keys;
  tree.walk(first, last, backwards, [&](const Wide& item) {
    keys.push_back(item.key);
    return true;
  });
  if (backwards) std::reverse(keys.begin(), keys.end());
  return keys;
}

TEST_CASE("a rank tree agrees with a sorted vector as it grows and shrinks") {
  Random random(1);
  RankTree<Wide> tree;
  std::vector<uint64_t> model;
  for (uint64_t step = 0; step < 12'000 || !model.empty(); ++step) {
    if (model.empty() || (step < 12'000 && random.below(4) > 0)) {
      const uint64_t key = step / 1000 % 2 == 0 ? step : random.below(step);
      const size_t rank = tree.count_before([&](const Wide& item) { return item.key < key; });
      const auto place = std::lower_bound(model.begin(), model.end(), key);
      REQUIRE(rank == static_cast<size_t>(place - model.begin()));
      tree.insert(rank, {key, {}});
      model.insert(place, key);
    } else {
      const size_t ranks[] = {0, random.below(model.size()), model.size() - 1};
      const size_t rank = ranks[random.below(3)];
      REQUIRE(tree[rank].key == model[rank]);
      tree.erase(rank);
      model.erase(model.begin() + static_cast<ptrdiff_t>(rank));
    }
    REQUIRE(tree.size() == model.size());
    if (step % 50 != 0) continue;
    const size_t last = random.below(model.size() + 1);
    const size_t first = random.below(last + 1);
    REQUIRE(keys_of(tree, first, last, step % 100 == 0) ==
            std::vector(model.data() + first, model.data() + last));
  }
  CHECK(tree.bytes() == 0);
}

TEST_CASE("items that arrive in order fill a rank tree's nodes") {
  RankTree<uint64_t> tree;
  for (uint64_t item = 0; item < 20'000; ++item) tree.insert(tree.size(), item);
  CHECK(tree.bytes() < tree.size() * 9);
}

}  // namespace
}  // namespace miniredis
