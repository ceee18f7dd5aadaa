#include "store/compression/compressor.hpp"

#include <doctest/doctest.h>

#include <map>
#include <set>

#include "tests/support/records.hpp"

namespace miniredis {
namespace {

constexpr Scope here{1, 0};
constexpr Scope elsewhere{1, 1};

struct Fed {
  struct Outcome {
    size_t values = 0;
    size_t plain_bytes = 0;
    size_t stored_bytes = 0;
    std::set<std::shared_ptr<const Dictionary>> dictionaries;

    double ratio() const {
      return static_cast<double>(plain_bytes) / static_cast<double>(stored_bytes);
    }
  };

  /// Expands every frame again. `make(n)` gives a value's prefix and bytes.
  template <class Make>
  void feed(size_t count, Make make, Scope scope = here) {
    for (size_t done = 0; done < count;) {
      CompressionJob job;
      for (; job.values.size() < 100 && done < count; ++done) {
        const auto [prefix, bytes] = make(made++);
        job.values.add({Handle{0}, scope, prefix, {ValueType::string, bytes}});
      }
      run(std::move(job));
    }
    run({.is_last = true});
    if (last.is_about_to_train) run({.is_last = true});
  }

  void run(CompressionJob job) {
    job.scale = size_t{12} << 20;
    job.scopes = scopes;
    job.effort = effort;
    last = compressor.run(std::move(job));
    most_bytes = std::max(most_bytes, last.bytes);
    trained += last.dictionaries_trained;
    for (size_t i = 0; i < last.values.size(); ++i) take(last.values[i]);
  }

  void take(const CopiedValue& value) {
    Outcome& outcome = by_prefix[value.prefix];
    ++outcome.values;
    const std::string_view plain = value.plain.bytes;
    outcome.plain_bytes += plain.size();
    outcome.stored_bytes += value.frame.empty() ? plain.size() : value.frame.size();
    if (value.frame.empty()) return;
    if (value.dictionary) outcome.dictionaries.insert(value.dictionary);
    std::string expanded(plain.size(), '\0');
    const DictionaryId id = dictionaries.admit(value.dictionary).value();
    dictionaries.expand({ValueType::string, id, plain.size(), 0, value.frame}, expanded.data());
    REQUIRE(expanded == plain);
  }

  static auto of_shape(uint64_t shape, uint64_t prefix = 1) {
    return [=](uint64_t number) { return std::pair(prefix, record(shape, number)); };
  }

  Compressor compressor;
  Dictionaries dictionaries;
  std::vector<Scope> scopes{here, elsewhere};
  CompressionJob::Effort effort = CompressionJob::Effort::usual;
  CompressionReport last;
  std::map<uint64_t, Outcome> by_prefix;
  uint64_t made = 0;
  uint64_t trained = 0;
  size_t most_bytes = 0;
};

TEST_CASE_FIXTURE(Fed, "even the first records gain by the dictionary that is learnt from them") {
  feed(300, of_shape(1));
  CHECK(by_prefix[1].values == 300);
  CHECK(by_prefix[1].ratio() > 3);
  CHECK(trained == 1);
}

TEST_CASE_FIXTURE(Fed, "records too few to learn from are answered all the same") {
  feed(5, of_shape(1));
  CHECK(by_prefix[1].values == 5);
  CHECK(trained == 0);
}

TEST_CASE_FIXTURE(Fed, "several shapes compress well together") {
  uint64_t prefixes = 6;
  SUBCASE("under their own prefixes") {}
  SUBCASE("under one") { prefixes = 1; }
  feed(18'000, [&](uint64_t n) { return std::pair(1 + n % prefixes, record(n % 6, n)); });
  REQUIRE(by_prefix.size() == prefixes);
  for (const auto& [prefix, outcome] : by_prefix) CHECK(outcome.ratio() > 3.5);
  CHECK(most_bytes < size_t{3400} * 1024);
}

TEST_CASE_FIXTURE(Fed, "a change of shape is learnt, and data that stays is not learnt again") {
  for (uint64_t shape = 1; shape <= 4; ++shape) {
    by_prefix.clear();
    feed(12'000, of_shape(shape));
    CHECK(by_prefix[1].ratio() > 3);
  }
  CHECK(trained <= 8);
}

TEST_CASE_FIXTURE(Fed, "shapes that came in turn take no more when a load mixes them") {
  constexpr uint64_t shapes = 14;
  constexpr size_t each = 5000;
  for (uint64_t shape = 0; shape < shapes; ++shape) feed(each, of_shape(shape));
  Fed loaded;
  loaded.scopes = {here};
  loaded.effort = CompressionJob::Effort::thorough;
  loaded.feed(shapes * each,
              [](uint64_t n) { return std::pair(uint64_t{1}, record(n % shapes, n)); });
  CHECK(loaded.by_prefix[1].stored_bytes + loaded.last.bytes <
        by_prefix[1].stored_bytes + last.bytes);
}

TEST_CASE_FIXTURE(Fed, "keys that all begin differently share a dictionary") {
  feed(5000, [](uint64_t n) { return std::pair(1 + n, record(1, n)); });
  CHECK(trained == 1);
  CHECK(by_prefix[4000].ratio() > 3);
}

TEST_CASE_FIXTURE(Fed, "scopes share no dictionary, and one that is gone leaves nothing") {
  feed(1000, of_shape(1, 1), here);
  feed(1000, of_shape(1, 2), elsewhere);
  REQUIRE(by_prefix[1].dictionaries.size() == 1);
  REQUIRE(by_prefix[2].dictionaries.size() == 1);
  CHECK(by_prefix[1].dictionaries != by_prefix[2].dictionaries);

  by_prefix.clear();
  dictionaries = {};
  scopes.clear();
  run({});
  run({});
  CHECK(last.bytes == 0);
}

TEST_CASE_FIXTURE(Fed, "noise is neither compressed nor learnt from") {
  feed(3000, [](uint64_t n) { return std::pair(uint64_t{1}, noise(n, 800)); });
  CHECK(trained == 0);
  CHECK(most_bytes == 0);
}

TEST_CASE("a glance tells most noise from records") {
  int noise_taken = 0;
  for (uint64_t n = 0; n < 1000; ++n) {
    noise_taken += PlainForm{.bytes = noise(n, 48 + n)}.may_compress() ? 1 : 0;
    CHECK(PlainForm{.bytes = record(n, n)}.may_compress());
  }
  CHECK(noise_taken < 40);
}

}  // namespace
}  // namespace miniredis
