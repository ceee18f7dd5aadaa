#include "store/types/hash.hpp"

#include <doctest/doctest.h>

#include <map>
#include <string>

#include "tests/store/types/moving.hpp"

namespace miniredis {
namespace {

using Model = std::map<std::string, std::string>;

Model scanned(const Hash& hash) {
  Model pairs;
  uint64_t cursor = 0;
  do {
    cursor = hash.scan(cursor, [&](std::string_view field, std::string_view value) {
      pairs.emplace(field, value);
    });
  } while (cursor != 0);
  return pairs;
}

TEST_CASE("a hash behaves as a map, packed or not") {
  for (const size_t packed_fields : {0, 20, 512}) {
    const HashLayout layout{.packed_fields = packed_fields, .packed_length = 300};
    Random random(packed_fields);
    RestlessMover mover;
    Hash hash;
    Model model;
    for (int step = 0; step < 3000; ++step) {
      mover.move_some(hash);
      const std::string field = (step % 2 == 0 ? "" : "f") + std::to_string(random.below(100));
      const std::string value =
          step % 3 == 0 ? std::string(random.below(300), 'v') : std::to_string(random.below(100));
      const auto found = hash.get(field);
      REQUIRE(found.has_value() == model.contains(field));
      if (found) REQUIRE(found->text() == model[field]);
      if (random.below(3) == 0) {
        REQUIRE(hash.erase(field) == (model.erase(field) == 1));
      } else {
        REQUIRE(hash.set(field, value, layout) == model.insert_or_assign(field, value).second);
      }
    }
    CHECK(hash.encoding() == (packed_fields == 512 ? "listpack" : "hashtable"));
    CHECK(hash.size() == model.size());
    CHECK(scanned(dynamic_cast<const Hash&>(*hash.clone())) == model);
    for (const auto& [field, value] : model) hash.erase(field);
    CHECK(hash.bytes() <= Hash().bytes() + allocated_size(sizeof(MemberTable)));
  }
}

TEST_CASE("a large hash is freed in slices") {
  Hash hash;
  for (int i = 0; i < 1000; ++i) hash.set(std::to_string(i), "value", {});
  const size_t bytes = hash.bytes();
  CHECK(!hash.release_some(600));
  CHECK(hash.bytes() < bytes / 2);
  CHECK(hash.release_some(600));
}

}  // namespace
}  // namespace miniredis
