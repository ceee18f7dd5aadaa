#include "store/evacuation.hpp"

#include <doctest/doctest.h>

#include <algorithm>
#include <array>
#include <map>
#include <string>
#include <utility>
#include <vector>

#include "store/compactor.hpp"
#include "store/types/event_stream.hpp"
#include "store/types/hash.hpp"
#include "store/types/list.hpp"
#include "store/types/set.hpp"
#include "store/types/sorted_set.hpp"
#include "tests/store/snapshot/fixture.hpp"

namespace miniredis {
namespace {

constexpr size_t kib = 1024;
constexpr std::array collection_types{ValueType::list, ValueType::set, ValueType::zset,
                                      ValueType::hash, ValueType::stream};

struct Collections : RandomStore {
  Collections() : RandomStore(1) {}

  Slot find(std::string_view key) { return store.find(0, key, Lookup::write); }

  static std::string element(uint64_t number, size_t size) {
    std::string text = "e" + std::to_string(number);
    text.resize(size, '.');
    return text;
  }
  void add(const std::string& key, ValueType type, uint64_t number, size_t size) {
    Slot slot = find(key);
    const std::string text = element(number, size);
    const std::array<std::string_view, 2> fields{"f", text};
    if (type == ValueType::list) slot.edit<List>()->push(ListEnd::right, PackedItem(text));
    if (type == ValueType::set) slot.edit<Set>()->add(PackedItem(text), {});
    if (type == ValueType::zset) slot.edit<SortedSet>()->insert({1, text}, {128, 64});
    if (type == ValueType::hash) slot.edit<Hash>()->set(std::to_string(number), text, {});
    if (type == ValueType::stream)
      slot.edit<EventStream>()->append({number + 1, 0}, fields, {4096, 100});
  }
  void remove(const std::string& key, uint64_t number, size_t size) {
    Slot slot = find(key);
    const ValueType type = slot.type();
    const std::string text = element(number, size);
    if (type == ValueType::list) slot.edit<List>()->remove(PackedItem(text), ListEnd::left, 1);
    if (type == ValueType::set) slot.edit<Set>()->erase(PackedItem(text));
    if (type == ValueType::zset) slot.edit<SortedSet>()->erase(text);
    if (type == ValueType::hash) slot.edit<Hash>()->erase(std::to_string(number));
    if (type == ValueType::stream) slot.edit<EventStream>()->erase({number + 1, 0});
  }

  std::map<std::string, std::string> contents() const {
    std::map<std::string, std::string> all;
    for (int db = 0; db < databases; ++db) {
      store.for_each(db, [&](Entry entry) {
        all[std::to_string(db) + ":" + std::string(entry.key())] = describe(entry);
      });
    }
    return all;
  }

  void bury_the_dead() {
    while (!store.graveyard().empty()) store.graveyard().free_some();
  }
  /// Returns how many pages could not be emptied.
  size_t evacuate(Mover mover = Mover()) {
    bury_the_dead();
    Evacuation pass(store, std::move(mover));
    while (!pass.is_finished()) pass.work_some();
    heap.trim();
    return pass.reprieved_pages();
  }

  /// The heap's own count must agree too, while no block is too large for it.
  void check_accounts() {
    bury_the_dead();
    CHECK(store.entries().accounts_are_right());
    CHECK(heap.usage().live_bytes ==
          store.entries().entry_bytes() - store.entries().pages().live_bytes());
  }

  BlockHeap& heap = BlockHeap::instance();
};

TEST_CASE("when most keys go, an evacuation empties every page that it condemns") {
  for (const ValueType type : collection_types) {
    for (const size_t size : {50, 600, 5000}) {
      CAPTURE(name_of(type));
      CAPTURE(size);
      Collections test;
      const size_t keys = size == 5000 ? 100 : 700;
      const auto name = [](size_t key) { return Collections::element(key, key % 3 * 200 + 9); };
      for (uint64_t number = 0; number < 12; ++number) {
        for (size_t key = 0; key < keys; ++key) test.add(name(key), type, number, size);
      }
      for (size_t key = 0; key < keys; ++key) {
        if (key % 10 != 0) test.find(name(key)).erase();
      }
      const auto expected = test.contents();
      REQUIRE(test.heap.usage().slack_bytes() > 400 * kib);
      CHECK(test.evacuate() == 0);
      CHECK(test.heap.usage().slack_bytes() < 128 * kib);
      CHECK((test.contents() == expected));
      test.check_accounts();
    }
  }
}

TEST_CASE("a large collection that is thinned out takes little more than what is left") {
  constexpr uint64_t elements = 4800;
  constexpr size_t size = 400;
  for (const ValueType type : collection_types) {
    CAPTURE(name_of(type));
    Collections test;
    // The other key's blocks lie between those that are left.
    for (uint64_t number = 0; number < elements; ++number) {
      test.add("thinned", type, number, size);
      test.add("removed", type, number, size);
    }
    const size_t bytes_when_full = test.find("thinned").bytes();
    for (uint64_t number = 0; number < elements; ++number) {
      if (number % 16 != 0) test.remove("thinned", number, size);
    }
    test.find("removed").erase();
    const auto expected = test.contents();
    CHECK(test.evacuate() == 0);
    CHECK(test.heap.usage().resident_bytes < bytes_when_full / 8);
    CHECK((test.contents() == expected));
    test.check_accounts();
  }
}

TEST_CASE_FIXTURE(Collections, "groups, consumers and pending entries move with their stream") {
  for (uint64_t number = 0; number < 1500; ++number) {
    const std::string key = std::to_string(number);
    add(key, ValueType::stream, 0, 10);
    Slot slot = find(key);
    const auto stream = slot.edit<EventStream>();
    for (const size_t name_size : {5, 40}) {
      ConsumerGroup& group = stream->group(element(0, name_size));
      for (uint64_t id = 1; id <= 4; ++id)
        group.set_pending({{id, 0}, &group.consumer(element(id % 2, name_size)), 5, 1});
    }
  }
  for (uint64_t number = 0; number < 1500; ++number) {
    if (number % 10 != 0) find(std::to_string(number)).erase();
  }
  const auto expected = contents();
  CHECK(evacuate() == 0);
  CHECK(heap.usage().slack_bytes() < 128 * kib);
  evacuate(Mover::of_everything());
  CHECK((contents() == expected));

  Slot slot = find("0");
  const size_t bytes_before = slot.bytes();
  slot.edit<EventStream>()->group(element(0, 40)).erase_consumer(element(1, 40));
  CHECK(slot.bytes() < bytes_before);
  check_accounts();
}

TEST_CASE("a store whose blocks keep moving agrees with one whose blocks do not") {
  Collections still;
  Collections moving;
  for (int step = 1; step <= 3000; ++step) {
    still.change_something();
    moving.change_something();
    moving.move_something();
    if (step % 1000 != 0) continue;
    REQUIRE((moving.contents() == still.contents()));
    REQUIRE(moving.store.used_bytes() == still.store.used_bytes());
    REQUIRE(moving.store.entries().accounts_are_right());
  }
}

TEST_CASE_FIXTURE(Collections, "nothing moves that hangs off a held entry, or is pinned") {
  for (uint64_t number = 0; number < 1000; ++number) add("key", ValueType::hash, number, 100);
  const Slot slot = find("key");
  const auto addresses = [&] {
    std::vector<const void*> all{slot.entry().value()};
    slot.as<Hash>()->for_each(
        [&](std::string_view field, std::string_view /*value*/) { all.push_back(field.data()); });
    return all;
  };
  const auto before = addresses();
  {
    const Entries::Pin pin = store.pin(*slot.entry().value());
    evacuate(Mover::of_everything());
  }
  CHECK((addresses() == before));
  store.holds().hold(slot.handle());
  evacuate(Mover::of_everything());
  CHECK((addresses() == before));

  // A hold that begins between two steps counts too.
  store.holds().let_go(slot.handle());
  Evacuation pass(store, Mover::of_everything());
  pass.work_some();
  const auto halfway = addresses();
  CHECK((halfway != before));
  CHECK_FALSE(pass.is_finished());
  store.holds().hold(slot.handle());
  while (!pass.is_finished()) pass.work_some();
  CHECK((addresses() == halfway));
  store.holds().let_go(slot.handle());
}

TEST_CASE("writers alone keep the holes few while sizes shift under a limit") {
  constexpr size_t limit = 6144 * kib;
  for (const ValueType type : collection_types) {
    CAPTURE(name_of(type));
    Collections test;
    Compactor compactor(test.store);
    uint64_t written = 0;
    uint64_t evicted = 0;
    uint64_t hot_below = 0;
    size_t most_slack = 0;
    for (const size_t size : {100, 600, 5000}) {
      for (size_t bytes = 0; bytes < limit; bytes += 12 * size, ++written) {
        for (uint64_t n = 0; n < 12; ++n) test.add(std::to_string(written), type, n, size);
        for (; test.store.used_bytes() > limit; ++evicted) {
          if (evicted % 10 != 0 || (size > 100 && evicted >= hot_below))
            test.find(std::to_string(evicted)).erase();
        }
        compactor.keep_up(true);
        most_slack = std::max(most_slack, test.heap.usage().slack_bytes());
      }
      if (size == 100) hot_below = written;
    }
    CHECK(compactor.packed_pages() > 0);
    CHECK(most_slack < 1280 * kib);
    test.check_accounts();
  }
}

TEST_CASE("a collection lies in its cell while it is small, and keeps its key's deadline") {
  for (const ValueType type : {ValueType::list, ValueType::set, ValueType::zset, ValueType::hash}) {
    CAPTURE(name_of(type));
    Collections test;
    test.add("key", type, 0, 20);
    const std::string first = describe(test.find("key").entry());
    test.find("key").set_deadline(77, {});
    for (uint64_t number = 1; number < 40; ++number) {
      test.add("key", type, number, 20);
      if (number < 15) REQUIRE(test.heap.usage().blocks == 0);
    }
    CHECK_FALSE(test.find("key").entry().has_cell_form());
    test.check_accounts();
    for (uint64_t number = 1; number < 40; ++number) test.remove("key", number, 20);

    Slot slot = test.find("key");
    Slot copy = test.find("copy");
    Slot renamed = test.find("renamed");
    slot.copy_to(copy);
    slot.move_to(renamed);
    for (const Slot& each : {copy, renamed}) {
      CHECK(describe(each.entry()) == first);
      CHECK(each.deadline() == 77);
      CHECK(each.bytes() <= 48);
    }
    CHECK(test.heap.usage().blocks == 0);
    test.remove("copy", 0, 20);
    CHECK_FALSE(test.find("copy").exists());
    test.check_accounts();
  }
}

TEST_CASE_FIXTURE(Collections, "one edit can take a collection out of its cell by any limit") {
  Slot integers = find("integers");
  Slot list = find("list");
  {
    const auto set = integers.edit<Set>();
    for (int64_t number = -128; number < 128; ++number) set->add(PackedItem(number), {});
    const auto nodes = list.edit<List>(2);
    for (int64_t number = 0; number < 5; ++number) nodes->push(ListEnd::right, PackedItem(number));
  }
  CHECK(integers.as<Set>()->size() == 256);
  CHECK(integers.as<Set>()->encoding() == "intset");
  integers.edit<Set>()->erase(PackedItem(0));
  CHECK(integers.entry().has_cell_form());
  CHECK(integers.as<Set>()->size() == 255);
  CHECK(integers.as<Set>()->contains(PackedItem(-128)));
  CHECK(list.as<List>()->at(0).integer() == 0);
  CHECK(list.as<List>()->at(4).integer() == 4);
  check_accounts();
}

TEST_CASE_FIXTURE(Collections,
                  "a view outlives its slot and other keys' changes, as do its copies") {
  add("key", ValueType::hash, 7, 20);
  std::vector<View<Hash>> views{find("key").as<Hash>()};
  for (uint64_t number = 0; number < 100; ++number) {
    add(std::to_string(number), ValueType::hash, number, 20);
    views.push_back(View<Hash>(views.back()));
  }
  for (const View<Hash>& view : views) REQUIRE(view->get("7")->text() == element(7, 20));
}

}  // namespace
}  // namespace miniredis
