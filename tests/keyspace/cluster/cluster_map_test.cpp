#include "keyspace/cluster/membership/cluster_map.hpp"

#include <doctest/doctest.h>

#include <algorithm>
#include <random>

#include "keyspace/cluster/membership/balance.hpp"
#include "protocol/hash_slot.hpp"
#include "protocol/wire.hpp"

namespace miniredis {
namespace {

using Role = Member::Role;
using Counts = std::vector<size_t>;

ClusterMap three_founders() { return ClusterMap::founded_by({"c:1", "a:1", "b:1"}); }

HashSlots hash_slots_from(size_t first, size_t count) {
  return ~HashSlots() >> (hash_slot_count - count) << first;
}

std::string encoded(const ClusterMap& map) {
  std::string bytes;
  WireWriter out(bytes);
  map.write(out);
  return bytes;
}

ClusterMap decoded(std::string_view bytes) {
  WireReader in(bytes);
  return ClusterMap::read(in);
}

ClusterMap merged(ClusterMap map, const ClusterMap& other) {
  map.merge(other);
  return map;
}

/// Members' positions may differ.
bool agree(const ClusterMap& one, const ClusterMap& other) {
  return one.ownership_digest() == other.ownership_digest() && one.values() == other.values() &&
         std::ranges::is_permutation(one.members(), other.members());
}

void change_at_random(ClusterMap& map, std::mt19937& random) {
  const auto member = [&] { return static_cast<MemberIndex>(random() % map.members().size()); };
  const std::string name = std::to_string(random() % 3);
  if (const auto choice = random() % 8; choice == 0) {
    map.forget(member());
    map.adopt_orphans(member());
  } else if (choice == 1) {
    map.update({.id = name, .link_address = "d:" + name, .role = static_cast<Role>(random() % 3)});
  } else if (choice < 4) {
    map.share(name, std::to_string(random()), map.members()[member()].id, random() % 5);
  } else {
    const HashSlots hash_slots = hash_slots_from(random() % 8 * 2000, 3000);
    const MemberIndex from = member();
    map.hand_over(hash_slots, from, member());
  }
}

void carry_out(ClusterMap& map, const HashSlotGift& gift) {
  HashSlots hash_slots;
  for (size_t hash_slot = 0, left = gift.count; left > 0; ++hash_slot) {
    hash_slots[hash_slot] = map.owner_of(hash_slot) == gift.from;
    left -= hash_slots[hash_slot] ? 1 : 0;
  }
  map.hand_over(hash_slots, gift.from, gift.to);
}

TEST_CASE("keys have Redis Cluster's slots") {
  CHECK(hash_slot_of("") == 0);
  CHECK(hash_slot_of("123456789") == 0x31c3);
  CHECK(hash_slot_of("foo") == 12182);
  CHECK(hash_slot_of("a{foo}b{bar}") == 12182);
  CHECK(hash_slot_of("}{foo}}") == 12182);
  CHECK(hash_slot_of("foo{}{bar}") == 8363);
  CHECK(hash_slot_of("foo{{bar}}zap") == hash_slot_of("{bar"));
}

TEST_CASE("founders make the same even map from their list in any order") {
  const ClusterMap map = three_founders();
  CHECK(encoded(map) == encoded(ClusterMap::founded_by({"a:1", "b:1", "c:1"})));
  CHECK(map.hash_slot_counts() == Counts{5461, 5461, 5462});
  CHECK(map.ranges().size() == 3);
  CHECK(map.members()[0].id.size() == 40);
  CHECK(!ClusterMap::founded_by({"a:1", "b:1"}).find(map.members()[0].id));
}

TEST_CASE("merging is commutative, associative and idempotent, and encoding loses nothing") {
  for (unsigned seed = 0; seed < 20; ++seed) {
    CAPTURE(seed);
    std::mt19937 random(seed);
    std::vector<ClusterMap> maps(3, three_founders());
    for (int change = 0; change < 18; ++change) change_at_random(maps[change % 3], random);
    const ClusterMap both = merged(maps[0], maps[1]);
    CHECK(agree(both, merged(maps[1], maps[0])));
    CHECK(agree(merged(both, maps[2]), merged(maps[0], merged(maps[1], maps[2]))));
    CHECK(!ClusterMap(both).merge(maps[1]));
    CHECK(agree(decoded(encoded(both)), both));
  }
}

TEST_CASE("a forgotten node's slots are spread, but its last hand-over still counts") {
  ClusterMap survivor = three_founders();
  ClusterMap dying = survivor;
  dying.hand_over(hash_slots_from(11'000, 10), 2, 1);
  survivor.forget(2);
  CHECK(survivor.adopt_orphans(0));
  CHECK(!survivor.adopt_orphans(0));
  CHECK(survivor.hash_slot_counts() == Counts{8192, 8192, 0});
  CHECK(survivor.owner_of(11'000) == 0);
  CHECK(survivor.merge(dying));
  CHECK(survivor.owner_of(11'000) == 1);
  CHECK(survivor.members()[2].role == Role::forgotten);
}

TEST_CASE("a shared value outranks all that its author had seen, whatever the clock says") {
  ClusterMap first = three_founders();
  first.share("hz", "20", "z", 5000);
  ClusterMap second = first;
  second.share("hz", "30", "a", 1000);
  CHECK(merged(first, second).values().at("hz").text == "30");
}

TEST_CASE("a map that is cut short or out of range is refused") {
  const std::string bytes = encoded(three_founders());
  for (size_t size = 0; size < bytes.size(); ++size)
    CHECK_THROWS_AS(decoded(bytes.substr(0, size)), WireError);
  std::string stray_owner = bytes;
  stray_owner[bytes.size() - 3] = 3;
  CHECK_THROWS_AS(decoded(stray_owner), WireError);
}

TEST_CASE("gifts move as few slots as balance needs, and do not disturb each other") {
  ClusterMap map = three_founders();
  CHECK(gifts_to_balance(map).empty());
  map.update({.id = "new", .link_address = "d:1"});
  const std::vector<HashSlotGift> gifts{{0, 3, 1365}, {1, 3, 1365}, {2, 3, 1366}};
  CHECK(gifts_to_balance(map) == gifts);
  carry_out(map, gifts[1]);
  CHECK(gifts_to_balance(map) == std::vector{gifts[0], gifts[2]});

  Member leaver = map.members()[0];
  leaver.role = Role::leaving;
  map.update(leaver);
  for (const HashSlotGift& gift : gifts_to_balance(map)) carry_out(map, gift);
  CHECK(map.hash_slot_counts() == Counts{0, 5461, 5461, 5462});
}

}  // namespace
}  // namespace miniredis
