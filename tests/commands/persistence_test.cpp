#include <filesystem>

#include "actors/runtime/runtime.hpp"
#include "keyspace/engine.hpp"
#include "keyspace/persistence/persistence.hpp"
#include "tests/support/transcript.hpp"

namespace miniredis {
namespace {

namespace fs = std::filesystem;

struct WithSnapshots : Transcript {
  WithSnapshots() : Transcript({"--save", "60 2"}) {}

  std::string path() const { return folder() + "/dump.rdb"; }
  /// What a server that started now would answer.
  std::string after_crash(std::string_view line) const {
    return Transcript({"--dir", folder()}).redis(line);
  }
  /// A folder in the snapshot's place makes every rename fail.
  void break_disk() const {
    fs::remove(path());
    fs::create_directory(path());
  }
  bool is_stopped() { return runtime().loop().is_stopped(); }

  void fill(int keys) {
    std::vector<std::string> words{"MSET"};
    for (int i = 0; i < keys; ++i)
      words.insert(words.end(), {std::to_string(i), std::string(500, 'v')});
    REQUIRE(redis.call(words) == "OK");
  }
};

TEST_CASE_FIXTURE(WithSnapshots, "a save point needs both its time and its changes") {
  redis("SET a 1");
  advance(61'000);
  CHECK_FALSE(fs::exists(path()));
  redis("SET b 2");
  advance(100);
  CHECK(redis("LASTSAVE") == "1700000061");
  CHECK(info("rdb_changes_since_last_save") == "0");
  redis("MSET c 3 d 4");
  advance(59'000);
  CHECK(after_crash("DBSIZE") == "2");
  advance(1100);
  CHECK(after_crash("DBSIZE") == "4");
  CHECK(info("rdb_saves") == "2");
}

TEST_CASE("save points can be arrays in TOML") {
  for (const char* toml :
       {"save = [[60, 1], [5, 2]]", "save = ['60 1', '5 2']", "save = '60 1 5 2'"}) {
    CHECK(Transcript({}, toml).redis("CONFIG GET save") == "[save, 60 1 5 2]");
  }
  CHECK(Transcript({}, "save = []").redis("CONFIG GET save") == "[save, ]");
  CHECK_THROWS(Transcript({"--dbfilename", "../dump.rdb"}));
}

TEST_CASE_FIXTURE(WithSnapshots, "BGSAVE saves its own instant, and never half a transaction") {
  redis("SET a 1");
  redis.send({"BGSAVE"});
  redis.send({"SET", "a", "2"});
  redis.send({"SAVE"});
  CHECK(redis.replies() ==
        "Background saving started | OK | ERR Background save already in progress");
  CHECK(after_crash("GET a") == "1");
  CHECK(info("rdb_changes_since_last_save") == "1");

  for (const char* line : {"MULTI", "SET a 3", "BGSAVE", "SET b 3"}) redis(line);
  CHECK(redis("EXEC") == "[OK, Background saving scheduled, OK]");
  CHECK(after_crash("MGET a b") == "[3, 3]");
}

TEST_CASE_FIXTURE(WithSnapshots, "SAVE holds only its caller, and callers take turns") {
  fill(5000);
  Client second = connect();
  Client reader = connect();
  redis.send({"SAVE"});
  second.send({"SAVE"});
  reader.send({"INFO", "persistence"});
  CHECK(reader.replies().find("rdb_bgsave_in_progress:1") != std::string::npos);
  CHECK(redis.replies() == "OK");
  CHECK(second.replies() == "OK");
  CHECK(info("rdb_saves") == "2");
}

TEST_CASE_FIXTURE(WithSnapshots, "a write to a huge unsaved value waits, or else saves it first") {
  const std::string push = "for i = 1, 20000 do redis.call('rpush', 'big', 'element' .. i) end";
  for (const std::vector<std::string>& write :
       {std::vector<std::string>{"RPOP", "big"},
        {"EVAL", "return redis.call('rpop', 'big')", "0"}}) {
    redis("DEL big");
    redis.call({"EVAL", push, "0"});
    redis.send({"BGSAVE"});
    redis.send(write);
    CHECK(redis.replies() == "Background saving started | element20000");
    CHECK(after_crash("LLEN big") == "20000");
  }
}

TEST_CASE_FIXTURE(WithSnapshots, "a write whose room waits for a slow disk leaves the loop idle") {
  redis("CONFIG SET save '' maxmemory 4mb");
  fill(5000);
  Persistence& persistence = engine().persistence();
  Session caller;
  REQUIRE(persistence.save_in_background(caller).kind() == Status::Kind::ok);
  // The disk seems to sit on a chunk: enough to stop the walk, but not to hold back writes.
  constexpr size_t unwritten = 300'000;
  RecordQueue& records = persistence.saver().walk()->records();
  std::vector<rdb::Chunk> head = records.take_ready();
  records.add_ready({.bytes = std::string(unwritten, '\0')});
  records.take_ready();
  for (rdb::Chunk& chunk : head) {
    records.written(chunk.footprint());
    records.add_ready(std::move(chunk));
  }

  REQUIRE(redis("FLUSHALL ASYNC") == "OK");
  redis.send({"SETRANGE", "large", "2000000", "x"});
  int turns = 0;
  while (turns < 1000 && runtime().loop().poll()) ++turns;
  REQUIRE(turns < 1000);
  CHECK(redis.replies() == "");

  records.written(unwritten);
  advance(200);
  CHECK(redis.replies() == "2000001");
  CHECK(after_crash("DBSIZE") == "5000");
}

TEST_CASE_FIXTURE(WithSnapshots, "FLUSHALL replaces the snapshot only if there are save points") {
  fill(5000);
  redis.send({"BGSAVE"});
  redis.send({"FLUSHALL", "ASYNC"});
  redis.send({"INFO", "persistence"});
  CHECK(redis.replies().find("rdb_saves:1") != std::string::npos);
  CHECK(after_crash("DBSIZE") == "0");

  redis.send({"EVAL", "redis.call('flushall') redis.call('flushall') return 7", "0"});
  redis.send({"INFO", "persistence"});
  CHECK(redis.replies().find("rdb_saves:2") != std::string::npos);

  redis("CONFIG SET save ''");
  fill(5000);
  redis.send({"BGSAVE"});
  CHECK(redis("FLUSHALL") == "Background saving started | OK");
  CHECK(after_crash("DBSIZE") == "5000");
}

TEST_CASE_FIXTURE(WithSnapshots,
                  "a failed save is shown, retried, and stops writes only if asked") {
  fill(5000);
  break_disk();
  CHECK(redis("SAVE") == "ERR The save failed. Check logs.");
  CHECK(info("rdb_last_bgsave_status") == "err");
  CHECK(info("rdb_last_bgsave_error").ends_with("Is a directory"));
  CHECK(redis("SET a 1") == "OK");
  redis("CONFIG SET stop-writes-on-bgsave-error yes");
  CHECK(redis("SET a 2").starts_with("MISCONF"));
  CHECK(redis("EVAL \"redis.call('del', 'a')\" 0").starts_with("MISCONF"));
  CHECK(redis("GET a") == "1");

  advance(61'000);
  fs::remove(path());
  advance(5100);
  CHECK(redis("SET a 3") == "OK");
  CHECK(after_crash("DBSIZE") == "5001");
}

TEST_CASE_FIXTURE(WithSnapshots, "a save that fails at its start leaves the next one whole") {
  fill(5000);
  fs::remove(folder());
  redis.send({"SAVE"});
  CHECK(redis.replies().starts_with("ERR"));
  fs::create_directory(folder());
  CHECK(redis("SAVE") == "OK");
  CHECK(after_crash("DBSIZE") == "5000");
}

TEST_CASE_FIXTURE(WithSnapshots, "a shutdown acknowledges no write that it does not save") {
  fill(5000);
  Client writer = connect();
  redis.send({"BGSAVE"});
  redis.send({"SET", "early", "1"});
  redis.send({"SHUTDOWN"});
  writer.send({"SET", "late", "1"});
  CHECK(writer.replies() == "");
  CHECK(is_stopped());
  CHECK(after_crash("MGET early late") == "[1, (nil)]");
}

TEST_CASE_FIXTURE(WithSnapshots, "a shutdown can be aborted, and is if its save fails") {
  const std::string refusal = "ERR Errors trying to SHUTDOWN. Check logs.";
  fill(5000);
  Client other = connect();
  redis.send({"SHUTDOWN"});
  CHECK(other("SHUTDOWN ABORT") == "OK");
  CHECK(redis.replies() == refusal);
  CHECK(other("SHUTDOWN ABORT") == "ERR No shutdown in progress.");

  break_disk();
  redis.send({"SHUTDOWN"});
  CHECK(other("SET a 1") == "OK");
  CHECK(redis.replies() == refusal);
  CHECK_FALSE(is_stopped());
  CHECK_THROWS_WITH(redis("SHUTDOWN FORCE"), "Exiting although the last save failed");
}

TEST_CASE_FIXTURE(WithSnapshots, "keys that expired meanwhile are dropped on loading") {
  clock.step_wall(-10'000);
  redis("SET gone 1 PX 5000");
  redis("SET kept 1 PXAT 1700000005000");
  redis("SAVE");
  Transcript restarted({"--dir", folder()});
  CHECK(restarted.redis("PEXPIRETIME kept") == "1700000005000");
  CHECK(restarted.info("rdb_last_load_keys_expired") == "1");
  CHECK(restarted.info("rdb_changes_since_last_save") == "0");
}

TEST_CASE_FIXTURE(WithSnapshots, "a snapshot larger than maxmemory loads under the policy") {
  fill(20'000);
  redis("SAVE");
  Transcript evicting(
      {"--dir", folder(), "--maxmemory", "4mb", "--maxmemory-policy", "allkeys-lru"});
  CHECK(evicting.info_number("used_memory") <= 4 << 20);
  CHECK(evicting.info_number("used_memory_peak") <= 6 << 20);
  CHECK(std::stoi(evicting.redis("DBSIZE")) + evicting.info_number("evicted_keys") == 20'000);

  Transcript keeping({"--dir", folder(), "--maxmemory", "4mb"});
  CHECK(keeping.redis("DBSIZE") == "20000");
  CHECK(keeping.redis("SET a 1").starts_with("OOM"));
}

TEST_CASE_FIXTURE(WithSnapshots, "a stream loads again however many entries share a long name") {
  redis("CONFIG SET stream-node-max-bytes 0 stream-node-max-entries 0");
  redis.call({"EVAL", "for i = 1, 1000 do redis.call('xadd', 's', '*', ARGV[1], 1) end", "0",
              std::string(20'000, 'n')});
  CHECK(redis("SAVE") == "OK");
  CHECK(after_crash("XLEN s") == "1000");
}

TEST_CASE_FIXTURE(Transcript, "RESTORE takes its true size, and how the key was used") {
  redis("SETRANGE big 3000000 x");
  const std::string payload = redis("DUMP big");
  redis("CONFIG SET maxmemory 5mb");
  CHECK(redis.call({"RESTORE", "copy", "0", payload}).starts_with("OOM"));
  CHECK(redis.call({"RESTORE", "big", "0", payload, "REPLACE", "IDLETIME", "1000"}) == "OK");
  CHECK(std::abs(std::stoi(redis("OBJECT IDLETIME big")) - 1000) < 50);
  CHECK(redis.call({"RESTORE", "big", "1", payload, "REPLACE", "ABSTTL"}) == "OK");
  CHECK(redis("DBSIZE") == "0");
}

TEST_CASE_FIXTURE(WithSnapshots, "function libraries are dumped, restored and saved") {
  redis.call({"FUNCTION", "LOAD",
              "#!lua name=lib\nredis.register_function('f', function() return 7 end)"});
  const std::string payload = redis("FUNCTION DUMP");
  CHECK(redis.call({"FUNCTION", "RESTORE", payload}) == "ERR Library lib already exists");
  CHECK(redis.call({"FUNCTION", "RESTORE", payload, "FLUSH"}) == "OK");
  advance(61'000);
  CHECK(after_crash("FCALL f 0") == "7");
}

}  // namespace
}  // namespace miniredis
