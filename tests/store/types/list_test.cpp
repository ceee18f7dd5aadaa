#include "store/types/list.hpp"

#include <doctest/doctest.h>

#include <algorithm>
#include <string>
#include <vector>

#include "store/random.hpp"
#include "tests/store/types/moving.hpp"

namespace miniredis {
namespace {

using Model = std::vector<std::string>;

Model walked(const List& list, ListEnd from) {
  Model elements;
  list.walk(from, 0, [&](const PackedItem& element) {
    elements.emplace_back(element.text());
    return true;
  });
  if (from == ListEnd::right) std::ranges::reverse(elements);
  return elements;
}

/// Changes both alike, at the left end of the model whichever end of the list that is.
void change_at_an_end(List& list, Model& model, const std::string& element, Random& random) {
  const ListEnd end = random.below(2) == 0 ? ListEnd::left : ListEnd::right;
  const size_t count = std::min<size_t>(random.below(8), model.size());
  if (end == ListEnd::right) std::ranges::reverse(model);
  if (const auto choice = random.below(9); choice == 0) {
    list.drop(end, count);
    model.erase(model.begin(), model.begin() + static_cast<ptrdiff_t>(count));
  } else if (choice == 1) {
    const size_t matches = std::min(count, static_cast<size_t>(std::ranges::count(model, element)));
    REQUIRE(list.remove(PackedItem(element), end, count) == matches);
    for (size_t i = 0; i < matches; ++i) model.erase(std::ranges::find(model, element));
  } else {
    list.push(end, PackedItem(element));
    model.insert(model.begin(), element);
  }
  if (end == ListEnd::right) std::ranges::reverse(model);
}

TEST_CASE("a list behaves as a vector of strings, whatever its nodes' size") {
  const Model elements{"", "a", "7", "-70000", std::string(900, 'm'), std::string(9000, 'l')};
  for (const int node_limit : {INT32_MIN, -2, -1, 0, 3, 1000}) {
    Random random(static_cast<uint64_t>(node_limit));
    RestlessMover mover;
    List list(node_limit);
    Model model;
    for (int step = 0; step < 1000; ++step) {
      mover.move_some(list);
      const std::string& element = elements[random.below(elements.size())];
      const size_t index = random.below(model.size() + 1);
      if (const auto choice = random.below(10); choice == 0) {
        list.insert(index, PackedItem(element));
        model.insert(model.begin() + static_cast<ptrdiff_t>(index), element);
      } else if (choice < 3 && index < model.size()) {
        REQUIRE(list.at(index).text() == model[index]);
        list.replace(index, PackedItem(element));
        model[index] = element;
      } else {
        change_at_an_end(list, model, element, random);
      }
      REQUIRE(list.size() == model.size());
      REQUIRE(walked(list, step % 2 == 0 ? ListEnd::left : ListEnd::right) == model);
    }
    CHECK(walked(List(list), ListEnd::left) == model);
    CHECK(list.clone()->bytes() == list.bytes());
    for (const std::string& element : elements) {
      list.remove(PackedItem(element), ListEnd::left, SIZE_MAX);
    }
    CHECK(list.bytes() == List().bytes());
  }
}

TEST_CASE("a long list takes little more than its elements, and is freed in slices") {
  List list;
  for (int i = 0; i < 50'000; ++i) list.push(ListEnd::left, PackedItem("ten bytes."));
  CHECK(list.bytes() > 50'000 * 12);
  CHECK(list.bytes() < 50'000 * 12 * 101 / 100);
  int slices = 1;
  while (!list.release_some(10)) ++slices;
  CHECK(slices == 9);
}

}  // namespace
}  // namespace miniredis
