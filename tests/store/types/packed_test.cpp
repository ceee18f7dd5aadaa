#include "store/types/packed.hpp"

#include <doctest/doctest.h>

#include <string>
#include <vector>

#include "store/random.hpp"

namespace miniredis {
namespace {

std::string random_element(Random& random) {
  const std::vector<std::string> near_integers{
      "", "-", "-0", "007", "+1", "1 ", "9223372036854775808", "-9223372036854775808"};
  const std::vector<size_t> edge_lengths{1, 127, 128, 255, 256, 4095, 4096, 70000};
  switch (random.below(4)) {
    case 0:
      return near_integers[random.below(near_integers.size())];
    case 1:
      return std::string(edge_lengths[random.below(edge_lengths.size())], '\xf8');
    default:
      return std::to_string(static_cast<int64_t>(random.next()) >> random.below(64));
  }
}

bool holds(const Packed& packed, const std::vector<std::string>& model) {
  std::vector<std::string> forward;
  packed.for_each([&](const PackedItem& item) { forward.emplace_back(item.text()); });
  Packed::Position position = packed.length();
  for (size_t index = model.size(); index-- > 0;) {
    position = packed.previous(position);
    if (packed.at(position).text() != model[index]) return false;
  }
  return forward == model && position == 0 && packed.size() == model.size();
}

TEST_CASE("a packed sequence behaves as a vector of strings") {
  Random random(1);
  Packed packed;
  std::vector<std::string> model;
  for (int step = 0; step < 3000; ++step) {
    const std::string element = random_element(random);
    const size_t index = random.below(model.size() + 1);
    const Packed::Position position = packed.position_of(index);
    if (index == model.size() || random.below(model.size()) < 8) {
      packed.insert(position, PackedItem(element));
      model.insert(model.begin() + static_cast<ptrdiff_t>(index), element);
    } else if (random.below(2) == 0) {
      packed.replace(position, PackedItem(element));
      model[index] = element;
      REQUIRE(packed.find(PackedItem(element)).value_or(SIZE_MAX) <= position);
    } else {
      packed.erase(position);
      model.erase(model.begin() + static_cast<ptrdiff_t>(index));
    }
    const Packed tail = packed.split_off(packed.position_of(random.below(model.size() + 1)));
    packed.append(tail);
    REQUIRE(holds(Packed(packed), model));
  }
  packed.erase(0, packed.size());
  CHECK(packed.bytes() == 0);
}

TEST_CASE("integers are packed as integers") {
  CHECK(PackedItem("63").packed_length() == 1);
  CHECK(PackedItem("-4096").packed_length() == 3);
  CHECK(PackedItem("32767").packed_length() == 4);
  CHECK(PackedItem("1700000000000").packed_length() == 8);
  CHECK(PackedItem("12") == PackedItem(12));
  CHECK(!PackedItem("012").is_integer());
}

}  // namespace
}  // namespace miniredis
