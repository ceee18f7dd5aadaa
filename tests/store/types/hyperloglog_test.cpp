#include "store/types/hyperloglog.hpp"

#include <doctest/doctest.h>

#include <algorithm>

#include "store/random.hpp"

namespace miniredis::hll {
namespace {

TEST_CASE("a sketch holds what an array of registers does, sparse or dense") {
  for (const size_t max_sparse_bytes : {0, 300, 100'000}) {
    Random random(max_sparse_bytes);
    std::string sketch = empty_sketch();
    Registers model{};
    for (int step = 0; step < 3000; ++step) {
      // Crowded at both ends, so that runs split and join.
      const Observation seen{(register_count - 300 + random.below(600)) % register_count,
                             static_cast<uint8_t>(1 + random.below(1 + step / 100))};
      const Outcome expected = seen.rank > model[seen.index] ? Outcome::raised : Outcome::unchanged;
      REQUIRE(raise(sketch, seen, max_sparse_bytes) == expected);
      model[seen.index] = std::max(model[seen.index], seen.rank);
    }
    CHECK(is_dense(sketch) == (max_sparse_bytes < 1000));
    Registers read{};
    REQUIRE(merge_into(read, sketch));
    CHECK(read == model);
    CHECK(raise(sketch, {5000, 33}, max_sparse_bytes) == Outcome::raised);
    REQUIRE(is_dense(sketch));
    CHECK(dense_register(sketch, 5000) == 33);
  }
}

TEST_CASE("the estimate stays within four standard errors") {
  Registers registers{};
  CHECK(estimate(registers) == 0);
  int added = 0;
  for (int count = 1; count <= 1'000'000; count *= 10) {
    for (; added < count; ++added) {
      const Observation seen = observe(std::to_string(added));
      registers[seen.index] = std::max(registers[seen.index], seen.rank);
    }
    CHECK(static_cast<double>(estimate(registers)) == doctest::Approx(count).epsilon(0.0324));
  }
  for (const uint8_t rank : {50, 51, 63}) {
    registers.fill(rank);
    CHECK(estimate(registers) == INT64_MAX);
  }
}

TEST_CASE("runs that do not cover the registers exactly are corrupt") {
  Random random(1);
  for (int round = 0; round < 300; ++round) {
    std::string sketch = empty_sketch();
    for (size_t left = 1 + random.below(20); left > 0; --left) {
      sketch.insert(header_bytes, 1, static_cast<char>(random.next() & 0xbf));
    }
    Registers registers{};
    CHECK_FALSE(merge_into(registers, sketch));
    CHECK_FALSE(make_dense(sketch));
    sketch.resize(sketch.size() - 2);
    CHECK_FALSE(merge_into(registers, sketch));
    CHECK(raise(sketch, {register_count - 1, 1}, 3000) == Outcome::corrupt);
  }
}

}  // namespace
}  // namespace miniredis::hll
