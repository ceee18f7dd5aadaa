#include "store/types/bitmap.hpp"

#include <doctest/doctest.h>

#include <algorithm>
#include <string>
#include <vector>

#include "store/random.hpp"

namespace miniredis {
namespace {

bool bit_of(std::string_view bytes, uint64_t index) {
  return index / 8 < bytes.size() && (bytes[index / 8] & 0x80 >> index % 8) != 0;
}

/// Long stretches of equal bits, with a few other bytes among them.
std::string random_bitmap(Random& random, size_t longest) {
  std::string bytes(1 + random.below(longest), random.below(2) == 0 ? '\0' : '\xff');
  for (size_t left = random.below(8); left > 0; --left) {
    bytes[random.below(bytes.size())] = static_cast<char>(random.next());
  }
  return bytes;
}

TEST_CASE("counting and finding bits agree with looking at each") {
  Random random(1);
  for (int round = 0; round < 2000; ++round) {
    const std::string bytes = random_bitmap(random, 200);
    const uint64_t first = random.below(bytes.size() * 8);
    const BitRange range{first, first + random.below(bytes.size() * 8 - first)};
    uint64_t count = 0;
    std::optional<uint64_t> first_set;
    std::optional<uint64_t> first_clear;
    for (uint64_t i = range.last + 1; i-- > range.first;) {
      count += bit_of(bytes, i) ? 1 : 0;
      (bit_of(bytes, i) ? first_set : first_clear) = i;
    }
    REQUIRE(count_set_bits(bytes, range) == count);
    REQUIRE(find_bit(bytes, range, true) == first_set);
    REQUIRE(find_bit(bytes, range, false) == first_clear);
  }
}

TEST_CASE("a field of any width and offset reads back, and spares its neighbours") {
  Random random(2);
  for (unsigned width = 1; width <= 64; ++width) {
    for (uint64_t offset = 0; offset < 16; ++offset) {
      const std::string before(10, static_cast<char>(random.next()));
      const uint64_t value = random.next();
      std::string bytes = before;
      write_bits(bytes, offset, width, value);
      REQUIRE(read_bits(bytes, offset, width) == value << (64 - width) >> (64 - width));
      REQUIRE(bit_of(bytes, offset + width - 1) == (value % 2 == 1));
      write_bits(bytes, offset, width, read_bits(before, offset, width));
      REQUIRE(bytes == before);
    }
  }
}

TEST_CASE("combining pads the shorter strings with zeros") {
  Random random(3);
  for (int round = 0; round < 20; ++round) {
    std::string a = random_bitmap(random, 40'000);
    std::string b = random_bitmap(random, 40'000);
    const auto combined = [&](BitOperation operation, std::vector<std::string_view> sources) {
      std::string result(std::max(a.size(), b.size()), '?');
      combine_bits(operation, sources, result);
      return result;
    };
    const std::string all = combined(BitOperation::all_of, {a, b});
    const std::string any = combined(BitOperation::any_of, {a, b});
    const std::string odd = combined(BitOperation::odd_of, {a, b});
    const std::string inverse = combined(BitOperation::inverse, {any});
    a.resize(all.size());
    b.resize(all.size());
    size_t wrong = 0;
    for (size_t i = 0; i < all.size(); ++i) {
      const bool is_right = all[i] == (a[i] & b[i]) && any[i] == (a[i] | b[i]) &&
                            odd[i] == (a[i] ^ b[i]) && inverse[i] == static_cast<char>(~any[i]);
      wrong += is_right ? 0 : 1;
    }
    CHECK(wrong == 0);
  }
}

}  // namespace
}  // namespace miniredis
