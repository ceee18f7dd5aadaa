#include <doctest/doctest.h>

#include <string>
#include <vector>

#include "keyspace/engine.hpp"
#include "store/compression/reheating.hpp"
#include "tests/support/records.hpp"
#include "tests/support/transcript.hpp"

namespace miniredis {
namespace {

constexpr std::string_view two_namespaces = R"(
[[namespace]]
name = "plain"
prefix = "plain:"
compress-values = false

[[namespace]]
name = "other"
prefix = "other:"
)";

struct Compressing : Transcript {
  explicit Compressing(std::vector<std::string> flags = {})
      : Transcript(with_compression(std::move(flags)), two_namespaces) {}

  static std::vector<std::string> with_compression(std::vector<std::string> flags) {
    flags.insert(flags.end(), {"--compress-values", "yes"});
    return flags;
  }

  /// How many were refused.
  int write(const std::string& prefix, int count, int first = 0, size_t fields = 12) {
    int refused = 0;
    for (int n = first; n < first + count; ++n)
      refused += redis.call({"SET", prefix + std::to_string(n), record(1, n, fields)}) != "OK";
    return refused;
  }

  void let_all_cool() {
    for (int second = 0; second < 7; ++second) advance(1000);
  }
  int64_t compressed() { return info_number("compressed_values"); }
  int64_t usage_of(const std::string& key) { return std::stoll(redis("MEMORY USAGE " + key)); }
  bool recounts() { return engine().store().entries().accounts_are_right(); }
};

TEST_CASE_FIXTURE(Compressing, "cold values are compressed, and read back as they were") {
  write("k", 500);
  const int64_t plain = usage_of("k7");
  const std::string dump = redis("DUMP k7");
  redis("EXPIRE k7 1000");
  CHECK(compressed() == 0);
  let_all_cool();
  CHECK(info("compressed_values_perc") == "100.00%");
  CHECK(info_number("compression_saved_bytes") > int64_t{500} * 200);
  CHECK(usage_of("k7") < plain / 2);
  CHECK(redis("OBJECT IDLETIME k7") == "7");
  CHECK(redis("OBJECT ENCODING k7") == "raw");
  CHECK(redis("TTL k7") == "993");
  CHECK(redis("DUMP k7") == dump);
  for (int n = 0; n < 500; ++n) REQUIRE(redis("GET k" + std::to_string(n)) == record(1, n));
  CHECK(recounts());
}

TEST_CASE_FIXTURE(Compressing, "no client hears of it") {
  write("k", 500);
  Client watcher = connect();
  Client listener = connect();
  redis("CONFIG SET notify-keyspace-events KEA");
  listener("PSUBSCRIBE __key*");
  for (const char* line : {"HELLO 3", "CLIENT TRACKING ON", "GET k1", "WATCH k1"}) watcher(line);
  const std::string changes = info("rdb_changes_since_last_save");
  let_all_cool();
  REQUIRE(compressed() == 500);
  for (int read = 0; read < 3; ++read) redis("GET k1");
  REQUIRE(compressed() == 499);
  CHECK(listener.replies().empty());
  CHECK(watcher("MULTI") == "OK");
  CHECK(watcher("EXEC") == "[]");
  CHECK(info("rdb_changes_since_last_save") == changes);
}

TEST_CASE_FIXTURE(Compressing, "a value is plain for as long as it is hot") {
  write("k", 500);
  let_all_cool();
  redis("GET k1");
  CHECK(compressed() == 500);
  for (int second = 0; second < 10; ++second) {
    redis("GET k1");
    advance(1000);
  }
  CHECK(compressed() == 499);
  CHECK(info_number("total_compressed_reads") == 2);
  let_all_cool();
  CHECK(compressed() == 500);
}

TEST_CASE("values stay plain for longer while many reads must expand one") {
  Reheating reheating;
  reheating.note_reads(5000, 1000);
  CHECK(reheating.idle_seconds() == 5);
  reheating.note_reads(45'000, 2000);
  CHECK(reheating.idle_seconds() == 20);
  for (Millis now = 3000; now < 15'000; now += 1000) reheating.note_reads(45'000, now);
  CHECK(reheating.idle_seconds() == 5);
}

TEST_CASE_FIXTURE(Compressing, "the coldest go first when memory is short") {
  write("k", 3000, 0, 50);
  for (int n = 0; n < 3000; ++n) redis("GET k" + std::to_string(n));
  const int64_t plain = usage_of("k2999");
  redis("CONFIG SET maxmemory " + std::to_string(info_number("used_memory") + 40'000));
  advance(100);
  CHECK(usage_of("k0") < plain * 9 / 10);
  CHECK(usage_of("k2999") == plain);
}

TEST_CASE_FIXTURE(Compressing, "hashes and long strings are compressed, and can be changed") {
  std::string long_text;
  for (int n = 0; n < 600; ++n) long_text += record(1, n);
  redis.call({"SET", "long", long_text});
  for (const int fields : {4, 100}) {
    for (int field = 0; field < fields; ++field)
      redis.call(
          {"HSET", "h" + std::to_string(fields), std::to_string(field), std::string(60, 'v')});
  }
  const std::string whole = redis("HGETALL h100");
  let_all_cool();
  REQUIRE(compressed() == 3);
  CHECK(usage_of("long") < std::ssize(long_text) / 3);
  CHECK(redis("OBJECT ENCODING h100") == "listpack");
  CHECK(redis("HDEL h4 missing") == "0");

  SUBCASE("read") {
    CHECK(redis("HGETALL h100") == whole);
    const bool is_same = redis("GET long") == long_text;
    CHECK(is_same);
  }
  SUBCASE("changed") {
    CHECK(redis("HSET h4 0 new") == "0");
    CHECK(redis("HDEL h100 1") == "1");
    CHECK(redis("APPEND long end") == std::to_string(long_text.size() + 3));
    CHECK(compressed() == 0);
    let_all_cool();
    CHECK(compressed() == 3);
    CHECK(redis("HGET h4 0") == "new");
    CHECK(redis("HLEN h100") == "99");
    CHECK(redis("GETRANGE long -4 -1") == "}end");
  }
  CHECK(recounts());
}

TEST_CASE_FIXTURE(Compressing, "noise, short values and HyperLogLogs are left alone") {
  for (int n = 0; n < 200; ++n) {
    redis.call({"SET", "noise" + std::to_string(n), noise(n, 800)});
    redis.call({"SET", "short" + std::to_string(n), std::string(40, 'v')});
    redis("PFADD sketch " + std::to_string(n));
  }
  let_all_cool();
  CHECK(compressed() == 0);
  CHECK(info_number("mem_compression") == 0);
}

TEST_CASE_FIXTURE(Compressing, "a dictionary stays in its namespace and its database") {
  for (const char* prefix : {"k", "plain:", "other:"}) write(prefix, 500);
  let_all_cool();
  REQUIRE(compressed() == 1000);
  CHECK(info("compression_dictionaries") == "2");

  for (const char* line : {"RENAME k1 renamed", "COPY k2 copied"}) redis(line);
  CHECK(compressed() == 1001);
  for (const char* line : {"RENAME k3 other:x", "COPY k4 plain:x", "MOVE k5 1"}) redis(line);
  CHECK(compressed() == 999);
  CHECK(redis("MGET renamed other:x") == "[" + record(1, 1) + ", " + record(1, 3) + "]");

  SUBCASE("and goes with a flush") { redis("FLUSHDB"); }
  SUBCASE("or with its last value") {
    redis("EVAL \"for _, key in ipairs(redis.call('KEYS', '*')) do redis.call('DEL', key) end\" 0");
  }
  advance(200);
  CHECK(info("compression_dictionaries") == "0");
  redis("SELECT 1");
  CHECK(redis("GETDEL k5") == record(1, 5));
  advance(300);
  CHECK(info("mem_compression") == "0");
}

TEST_CASE("compression is switched on and off at run time") {
  Compressing server;
  server.redis("CONFIG SET compress-values no");
  for (const char* prefix : {"k", "other:"}) server.write(prefix, 500);
  server.let_all_cool();
  CHECK(server.compressed() == 0);
  CHECK(server.redis("CONFIG SET namespace.other.compress-values yes") == "OK");
  server.advance(1000);
  CHECK(server.compressed() == 500);
  server.redis("CONFIG SET compress-values yes");
  server.advance(1000);
  CHECK(server.compressed() == 1000);

  server.redis("CONFIG SET compress-values no namespace.other.compress-values \"\"");
  server.write("k", 500);
  server.let_all_cool();
  CHECK(server.compressed() == 500);
  CHECK(server.redis("GET other:9") == record(1, 9));
}

TEST_CASE("a cache compresses before it evicts, and its snapshot fits again") {
  const std::vector<std::string> limit{"--maxmemory", "4mb", "--maxmemory-policy", "allkeys-lru"};
  Compressing server(limit);
  server.write("k", 4000, 0, 50);
  CHECK(server.info("evicted_keys") == "0");
  server.write("k", 16'000, 4000, 50);
  CHECK(server.info_number("evicted_keys") > 0);
  CHECK(server.engine().peak_bytes() < size_t{5} << 20);
  CHECK(server.redis("SAVE") == "OK");

  std::vector<std::string> flags = limit;
  flags.insert(flags.end(), {"--dir", server.folder()});
  Compressing restarted(flags);
  CHECK(restarted.redis("DBSIZE") == server.redis("DBSIZE"));
  CHECK(restarted.redis("GET k19999") == record(1, 19'999, 50));
}

TEST_CASE_FIXTURE(Compressing, "a limit that is lowered is met by compressing, if that will do") {
  write("k", 4000, 0, 50);
  CHECK(redis("CONFIG SET maxmemory 4mb maxmemory-policy allkeys-lru") == "OK");
  CHECK(redis("DBSIZE") == "4000");
  CHECK(info_number("used_memory") <= int64_t{4} << 20);
}

TEST_CASE_FIXTURE(Compressing, "a write during that evicts only for itself") {
  write("k", 4000, 0, 50);
  redis.send({"CONFIG", "SET", "maxmemory", "4mb", "maxmemory-policy", "allkeys-lru"});
  redis.send({"SET", "new", record(1, 0)});
  settle();
  CHECK(redis.replies() == "OK | OK");
  CHECK(info_number("evicted_keys") <= 2);
  CHECK(info_number("used_memory") <= int64_t{4} << 20);
}

TEST_CASE("a load waits for the compressor even if nothing may be evicted") {
  Compressing server({"--maxmemory", "4mb"});
  REQUIRE(server.write("k", 6000, 0, 50) == 0);
  server.redis("SAVE");
  Compressing restarted({"--maxmemory", "4mb", "--dir", server.folder()});
  CHECK(restarted.redis("DBSIZE") == "6000");
  CHECK(restarted.engine().peak_bytes() < size_t{7} << 20);
}

TEST_CASE("SWAPDB into another namespace needs no room") {
  Transcript server(
      {"--compress-values", "yes", "--maxmemory", "4mb", "--maxmemory-policy", "allkeys-lru"},
      "[[namespace]]\nname = 'one'\ndb = 1\n");
  for (int n = 0; n < 4000; ++n) server.redis.call({"SET", std::to_string(n), record(1, n, 50)});
  CHECK(server.redis("SWAPDB 0 1") == "OK");
  server.advance(1000);
  server.redis("SELECT 1");
  CHECK(server.redis("DBSIZE") == "4000");
  CHECK(server.redis("GET 7") == record(1, 7, 50));
}

TEST_CASE("a script cannot make the whole cache plain") {
  for (const char* policy : {"noeviction", "allkeys-lru"}) {
    Compressing server({"--maxmemory", "4mb", "--maxmemory-policy", policy});
    REQUIRE(server.write("k", 6000, 0, 50) == 0);
    const std::string script = "for n = 0, ARGV[1] do redis.call('SETRANGE', 'k' .. n, 0, 'x') end";
    CHECK(server.redis.call({"EVAL", script, "0", "100"}) == "(nil)");
    CHECK(server.redis.call({"EVAL", script, "0", "5999"}).starts_with("OOM"));
    CHECK(server.engine().peak_bytes() < size_t{5500} * 1024);
  }
}

TEST_CASE_FIXTURE(Compressing, "values that are deleted during a save wait for it compressed") {
  write("k", 4000, 0, 50);
  for (int field = 0; field < 100; ++field)
    redis.call({"HSET", "h", std::to_string(field), std::string(60, 'v')});
  redis("EXPIRE h 1000");
  const std::string whole = redis("HGETALL h");
  let_all_cool();
  std::vector<std::string> deletion{"DEL"};
  for (int n = 0; n < 4000; ++n) deletion.push_back("k" + std::to_string(n));
  deletion.emplace_back("h");
  redis.send({"BGSAVE"});
  redis.send(deletion);
  advance(300);
  CHECK(info("mem_compression") == "0");

  Compressing restarted({"--dir", folder()});
  CHECK(restarted.redis("HGETALL h") == whole);
  CHECK(restarted.redis("TTL h") != "-1");
  for (int n = 0; n < 4000; ++n)
    REQUIRE(restarted.redis("GET k" + std::to_string(n)) == record(1, n, 50));
}

TEST_CASE_FIXTURE(Compressing, "a write that must expand a value reserves the room first") {
  for (const std::string key : {"a", "b", "c"}) redis("SETRANGE " + key + " 600000 x");
  for (int field = 0; field < 500; ++field)
    redis.call({"HSET", "h", std::to_string(field), std::string(60, 'v')});
  let_all_cool();
  REQUIRE(compressed() == 4);
  redis("CONFIG SET maxmemory 3mb");
  advance(200);
  for (int n = 0; n < 400; ++n) redis.call({"SET", std::to_string(n), noise(n, 10'000)});
  redis("CONFIG RESETSTAT");

  for (const char* line : {"APPEND a x", "SETRANGE a 0 x", "SETBIT a 0 1", "MOVE a 1",
                           "RENAME a other:x", "COPY a plain:x"})
    CHECK_MESSAGE(redis(line).starts_with("OOM"), line);
  CHECK(redis("RENAME b renamed") == "OK");
  CHECK(redis("EXPIRE c 100") == "1");
  CHECK(redis("HDEL h 1") == "1");
  for (int read = 0; read < 3; ++read) CHECK(redis("GETRANGE a -1 -1") == "x");
  CHECK(engine().peak_bytes() <= size_t{3072 + 256} * 1024);
}

}  // namespace
}  // namespace miniredis
