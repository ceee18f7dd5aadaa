#include <doctest/doctest.h>

#include "store/snapshot/snapshot_disk.hpp"
#include "store/snapshot/snapshot_walk.hpp"
#include "store/types/list.hpp"
#include "tests/store/snapshot/fixture.hpp"
#include "tests/support/fake_clock.hpp"

namespace miniredis {
namespace {

using Contents = std::map<std::pair<int, std::string>, std::pair<std::string, int64_t>>;

struct Saving : RandomStore {
  explicit Saving(uint64_t seed = 1) : RandomStore(seed) {}

  Contents contents() {
    Contents all;
    for (int db = 0; db < databases; ++db) {
      store.for_each(db, [&](Entry entry) {
        all[{db, std::string(entry.key())}] = {
            describe(entry), entry.has_deadline() ? wall.to_unix(entry.deadline()) : 0};
      });
    }
    return all;
  }

  void send(const DiskRequest& request) {
    auto report = disk.handle(request);
    if (!report) return;
    if (const auto* chunk = std::get_if<ChunkWritten>(&*report)) {
      walk->records().written(chunk->footprint);
    } else {
      ends.push_back(std::get<SaveEnded>(*report));
    }
  }

  void begin() {
    walk.reset();
    walk.emplace(store, wall, rdb::Chunk{"REDIS0010"});
    send(BeginSave{});
  }

  void drain() {
    for (rdb::Chunk& chunk : walk->records().take_ready()) send(std::move(chunk));
  }

  void finish() {
    for (; !walk->is_finished(); drain()) walk->work_some();
    walk->records().flush();
    drain();
    send(CommitSave{});
  }

  /// The error, if there is one, is left in `load_error`.
  Contents load() {
    Contents all;
    for (DiskRequest request = BeginLoad{.databases = databases};; request = LoadMore{}) {
      const auto batch = std::get<LoadedBatch>(disk.handle(request).value());
      load_error = batch.error.value_or("");
      if (batch.error) return {};
      for (const LoadedKey& key : batch.keys) {
        const bool is_new = all.insert({{batch.db, std::string(batch.name_of(key))},
                                        {describe(key.value.get(), batch.string_of(key)),
                                         key.unix_deadline.value_or(0)}})
                                .second;
        if (!is_new) load_error = "a key is there twice";
      }
      if (batch.is_last || !load_error.empty()) return all;
    }
  }

  FakeClock clock;
  WallOffset wall{clock};
  FolderState folder;
  SnapshotDisk disk{memory_folder(folder), "dump.rdb"};
  std::optional<SnapshotWalk> walk;
  std::vector<SaveEnded> ends;
  std::string load_error;
};

TEST_CASE("a snapshot holds the instant it began, whatever changes while it is written") {
  for (uint64_t seed = 1; seed <= 4; ++seed) {
    CAPTURE(seed);
    Saving saving(seed);
    for (int round = 0; round < 3; ++round) {
      for (int i = 0; i < 700; ++i) saving.add_key();
      const Contents expected = saving.contents();
      saving.begin();
      const bool is_abandoned = round == 1;
      if (is_abandoned) {
        saving.walk->abandon();
        saving.send(AbandonSave{});
      }
      while (!saving.walk->is_finished()) {
        for (int i = 0; i < 25; ++i) saving.change_something();
        for (int i = 0; i < 5; ++i) saving.move_something();
        if (saving.random.below(3) == 0) saving.store.graveyard().free_some();
        if (saving.walk->has_work()) saving.walk->work_some();
        if (!is_abandoned && saving.random.below(4) == 0) saving.drain();
      }
      if (is_abandoned) continue;
      saving.finish();
      const bool is_same = saving.load() == expected;
      CHECK(saving.load_error == "");
      CHECK(is_same);
    }
    while (!saving.store.graveyard().empty()) saving.store.graveyard().free_some();
    CHECK(saving.store.graveyard().value_bytes() == 0);
    CHECK(saving.store.entries().accounts_are_right());
  }
}

TEST_CASE_FIXTURE(Saving, "a disk that lags stops the walk first, and then the writers") {
  const std::string value(1000, 'v');
  const auto set = [&](int number) {
    store.find(0, std::to_string(number), Lookup::write).set_string(value, no_deadline, {});
  };
  for (int i = 0; i < 20'000; ++i) set(i);
  begin();
  while (walk->has_work()) walk->work_some();
  CHECK_FALSE(walk->holds_back_writes());
  for (int i = 0; !walk->holds_back_writes(); ++i) set(i);
  CHECK(walk->records().backlog_bytes() < store.used_bytes() / 20);

  store.flush(0);
  CHECK_FALSE(store.graveyard().has_work());
  drain();
  CHECK(store.graveyard().has_work());
  finish();
  CHECK(load().size() == 20'000);
}

TEST_CASE_FIXTURE(Saving, "a huge value is written in small pieces, and kept if it is deleted") {
  const std::string huge(size_t{5} << 20, 'h');
  Slot slot = store.find(0, "list", Lookup::write);
  grow(slot, ValueType::list, 30'000);
  slot.edit<List>()->push(ListEnd::left, std::string_view(huge));
  const Contents expected = contents();
  begin();
  CHECK(walk->must_wait_for(slot.entry()));
  slot.erase();
  CHECK(store.used_bytes() > huge.size());
  size_t largest_backlog = 0;
  for (; !walk->is_finished(); drain()) {
    walk->work_some();
    largest_backlog = std::max(largest_backlog, walk->records().backlog_bytes());
  }
  CHECK(largest_backlog <= 3 * RecordQueue::chunk_bytes);
  finish();
  const bool is_same = load() == expected;
  CHECK(is_same);
}

TEST_CASE_FIXTURE(Saving, "a save syncs before it renames, and a failure leaves the last file") {
  add_key();
  begin();
  finish();
  CHECK(folder.steps ==
        std::vector<std::string>{"create", "write", "sync", "rename", "sync folder"});
  const std::string good = folder.files["dump.rdb"];

  for (const std::string step : {"create", "write", "sync", "rename", "sync folder"}) {
    CAPTURE(step);
    add_key();
    ends.clear();
    folder.failing_step = step;
    begin();
    finish();
    REQUIRE(ends.size() == 1);
    CHECK(ends[0].error == step + ": No space left on device");
    CHECK(folder.open_temporaries == 0);
    CHECK((folder.files["dump.rdb"] == good) == (step != "sync folder"));
  }
  CHECK(load() == contents());
}

TEST_CASE_FIXTURE(Saving, "a file that is cut or changed anywhere is refused with an offset") {
  for (int type = 0; type < 6; ++type) {
    const std::string key = std::to_string(type);
    Slot slot = store.find(type % databases, key, Lookup::write);
    grow(slot, static_cast<ValueType>(type), 6);
  }
  begin();
  finish();
  const std::string good = folder.files["dump.rdb"];
  for (size_t at = 0; at < good.size(); ++at) {
    CAPTURE(at);
    folder.files["dump.rdb"] = good.substr(0, at);
    load();
    CHECK(load_error.find("truncated") != std::string::npos);
    folder.files["dump.rdb"] = good;
    folder.files["dump.rdb"][at] ^= 0x10;
    load();
    CHECK(load_error.starts_with("at offset "));
  }
}

}  // namespace
}  // namespace miniredis
