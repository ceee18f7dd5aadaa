#include "store/store.hpp"

#include <doctest/doctest.h>

#include <map>

#include "store/compactor.hpp"

namespace miniredis {
namespace {

constexpr Change change = Change::generic("test");

struct Fixture : StoreObserver {
  Store store{{.databases = 2, .namespaces = {{"a"}, {"", 1}}, .seed = 1}, *this};
  Compactor compactor{store};
  size_t bytes_when_empty = store.used_bytes();

  void changed(int /*db*/, std::string_view /*key*/, Change /*change*/) override {}
  void replacing(int /*db*/, int /*other*/) override {}

  Slot find(std::string_view key, int db = 0) { return store.find(db, key, Lookup::write); }
  void finish_background_work() {
    while (!store.graveyard().empty()) store.graveyard().free_some();
    for (compactor.review(); compactor.has_work();) compactor.work_some();
  }
};

/// Random operations on the store and on a map.
struct Modelled : Fixture {
  struct Expected {
    std::string text;
    Millis deadline = no_deadline;
  };

  Random random{0};
  std::array<std::map<std::string, Expected>, 2> model;

  std::string any_key() {
    const uint64_t id = random.below(400);
    return std::string(id % 50 == 0 ? 250 + id / 50 : id % 3, 'a') + std::to_string(id);
  }
  size_t any_size() {
    return random.below(uint64_t{1} << (random.below(40) == 0 ? 17 : random.below(9)));
  }
  Millis any_deadline() {
    return random.below(2) == 0 ? no_deadline : store.now() + static_cast<Millis>(random.below(50));
  }

  void change_one_key(int db) {
    const std::string key = any_key();
    Slot slot = find(key, db);
    REQUIRE(slot.exists() == model[db].contains(key));
    if (slot.exists()) {
      REQUIRE(slot.string() == model[db][key].text);
      REQUIRE(slot.deadline() == model[db][key].deadline);
      REQUIRE(slot.name_space() == store.namespaces().namespace_of(db, key));
    }
    const uint64_t choice = random.below(slot.exists() ? 6 : 2);
    Expected& expected = model[db][key];
    if (choice == 0) {
      expected = {std::string(any_size(), static_cast<char>(random.next())), any_deadline()};
      slot.set_string(expected.text, expected.deadline, change);
    } else if (choice == 1) {
      expected.text.resize(expected.text.size() + 1 + any_size());
      expected.text.back() = slot.edit_string(expected.text.size(), change).back() = '!';
    } else if (choice == 2) {
      slot.set_deadline(expected.deadline = any_deadline(), change);
    } else if (const std::string other = any_key(); choice == 3 || other == key) {
      slot.erase();
      model[db].erase(key);
    } else {
      Slot target = find(other, db);
      model[db][other] = expected;
      choice == 4 ? slot.copy_to(target) : slot.move_to(target);
      if (choice == 5) model[db].erase(key);
    }
  }

  void pass_time() {
    store.set_now(store.now() + 1);
    for (auto& db : model) {
      std::erase_if(db, [&](const auto& pair) {
        return pair.second.deadline != no_deadline && pair.second.deadline < store.now();
      });
    }
  }
};

TEST_CASE("the store agrees with a map, and its accounts with a recount") {
  for (uint64_t seed = 0; seed < 4; ++seed) {
    CAPTURE(seed);
    Modelled test;
    test.random = Random(seed);
    for (int step = 1; step <= 10000; ++step) {
      const int db = static_cast<int>(test.random.below(2));
      test.change_one_key(db);
      if (step % 40 == 0) test.pass_time();
      if (step % 3100 == 0) {
        test.store.flush(db);
        test.model[db].clear();
      }
      if (step % 1700 == 0) {
        test.store.swap(0, 1);
        std::swap(test.model[0], test.model[1]);
      }
      if (step % 500 != 0) continue;
      REQUIRE(test.store.entries().accounts_are_right());
      test.finish_background_work();
    }
    test.store.flush(0);
    test.store.flush(1);
    test.finish_background_work();
    CHECK(test.store.used_bytes() == test.bytes_when_empty);
  }
}

TEST_CASE_FIXTURE(Fixture, "compaction wins back the holes and keeps every value") {
  const auto value_of = [](int id) { return std::to_string(id) + std::string(id % 3 * 300, 'x'); };
  for (int id = 0; id < 24000; ++id)
    find(std::to_string(id)).set_string(value_of(id), no_deadline, change);
  for (int id = 0; id < 24000; ++id) {
    if (id % 8 != 0) find(std::to_string(id)).erase();
  }
  const Pages& pages = store.entries().pages();
  CHECK(pages.slack_bytes() > pages.live_bytes() * 6);
  finish_background_work();
  CHECK(pages.slack_bytes() < size_t{512} * 1024);
  for (int id = 0; id < 24000; id += 8) REQUIRE(find(std::to_string(id)).string() == value_of(id));
}

TEST_CASE_FIXTURE(Fixture, "emptied pages are returned a few at a time, and reused meanwhile") {
  const std::string pageful(40000, 'x');
  for (int id = 0; id < 500; ++id)
    find(std::to_string(id)).set_string(pageful, no_deadline, change);
  const Pages& pages = store.entries().pages();
  const auto resident = [&] { return pages.live_bytes() + pages.slack_bytes(); };
  const size_t when_full = resident();
  for (int id = 0; id < 500; ++id) find(std::to_string(id)).erase();
  find("new").set_string(pageful, no_deadline, change);
  CHECK(resident() == when_full);
  compactor.work_some();
  CHECK(resident() < when_full);
  CHECK(resident() > when_full * 9 / 10);
  while (compactor.has_work()) compactor.work_some();
  CHECK(resident() < when_full / 50);
  CHECK(find("new").string() == pageful);
}

TEST_CASE_FIXTURE(Fixture, "a string keeps its bytes as it grows through every layout") {
  for (const size_t boundary : {size_t{16383}, Entry::longest_inline_string}) {
    std::string expected(boundary - 3, 'a');
    expected.front() = '<';
    find("k").set_string(expected, no_deadline, change);
    for (const char added : std::string_view("012345")) {
      expected += added;
      find("k").edit_string(expected.size(), change).back() = added;
      REQUIRE(find("k").string() == expected);
    }
  }
}

TEST_CASE_FIXTURE(Fixture, "a victim whose handle has been reused is spared") {
  find("old").set_string("1", no_deadline, change);
  const std::vector victims{find("old").handle()};
  store.journal().start_watching(Journal::Watching::outdated_handles);
  find("old").erase();
  find("new").set_string("2", no_deadline, change);
  REQUIRE(find("new").handle() == victims[0]);
  CHECK(store.evict(victims, [] { return false; }) == 0);
  store.expire(victims);
  CHECK(find("new").exists());
}

TEST_CASE_FIXTURE(Fixture, "a huge string counts as used until the background has freed it") {
  find("huge").edit_string(size_t{40} << 20, change);
  find("huge").erase();
  CHECK(store.graveyard().pending_objects() == 1);
  CHECK(store.used_bytes() >= size_t{40} << 20);
  finish_background_work();
  CHECK(store.used_bytes() == bytes_when_empty);
}

TEST_CASE_FIXTURE(Fixture, "large values that expire together are freed a few at a time") {
  std::vector<Handle> handles;
  for (int id = 0; id < 20; ++id) {
    const std::string key = std::to_string(id);
    Slot slot = find(key);
    slot.set_string(std::string(1'000'000, 'x'), 5, change);
    handles.push_back(slot.handle());
  }
  store.set_now(6);
  store.expire(handles);
  CHECK(store.size(0) == 0);
  CHECK(store.graveyard().pending_objects() == 16);
  finish_background_work();
  CHECK(store.used_bytes() == bytes_when_empty);
  CHECK(store.graveyard().released_bytes() == 20 * LongString::bytes_for(1'000'000));
}

TEST_CASE("the longest prefix wins, and then the rule that names a database") {
  const Namespaces namespaces({{"q:"}, {"q:urgent:"}, {"", 1}, {"q:", 2}});
  CHECK(namespaces.namespace_of(0, "page") == 0);
  CHECK(namespaces.namespace_of(1, "page") == 3);
  CHECK(namespaces.namespace_of(1, "q:mail") == 1);
  CHECK(namespaces.namespace_of(2, "q:mail") == 4);
  CHECK(namespaces.namespace_of(2, "q:urgent:mail") == 2);
}

}  // namespace
}  // namespace miniredis
