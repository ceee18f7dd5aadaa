#include <set>
#include <sstream>

#include "actors/runtime/runtime.hpp"
#include "keyspace/engine.hpp"
#include "tests/support/filling.hpp"
#include "tests/support/transcript.hpp"

namespace miniredis {
namespace {

constexpr std::string_view out_of_memory =
    "OOM command not allowed when used memory > 'maxmemory'.";

void set_many(Client& client, const std::string& prefix, int count) {
  std::vector<std::string> words{"MSET"};
  for (int i = 0; i < count; ++i) words.insert(words.end(), {prefix + std::to_string(i), "v"});
  REQUIRE(client.call(words) == "OK");
}

void delete_many(Client& client, const std::string& prefix, int count) {
  std::vector<std::string> words{"DEL"};
  for (int i = 0; i < count; ++i) words.push_back(prefix + std::to_string(i));
  REQUIRE(client.call(words) == std::to_string(count));
}

/// Adds one page's keys to `seen`, and returns the next cursor.
std::string scan_page(Client& client, const std::string& arguments, std::set<std::string>& seen) {
  std::string reply = client("SCAN " + arguments);
  std::erase_if(reply, [](char c) { return c == '[' || c == ']' || c == ','; });
  std::istringstream words(reply);
  std::string cursor;
  words >> cursor;
  for (std::string key; words >> key;) seen.insert(key);
  return cursor;
}

TEST_CASE_FIXTURE(Transcript, "EXISTS counts repeats and DEL does not") {
  redis("MSET a 1 b 2");
  CHECK(redis("EXISTS a a b c") == "3");
  CHECK(redis("TOUCH a c") == "1");
  CHECK(redis("TYPE a") == "string");
  CHECK(redis("DEL a a c") == "1");
  CHECK(redis("UNLINK b") == "1");
  CHECK(redis("TYPE a") == "none");
  CHECK(redis("RANDOMKEY") == "(nil)");
}

TEST_CASE_FIXTURE(Transcript, "EXPIRE's conditions take no deadline for the latest one") {
  redis("SET k v");
  CHECK(redis("EXPIRE k 100 XX") == "0");
  CHECK(redis("EXPIRE k 100 GT") == "0");
  CHECK(redis("EXPIRE k 100 LT") == "1");
  CHECK(redis("EXPIRE k 200 NX") == "0");
  CHECK(redis("EXPIRE k 100 GT") == "0");
  CHECK(redis("EXPIRE k 200 XX GT") == "1");
  CHECK(redis("EXPIRE k x SOON") == "ERR Unsupported option SOON");
  advance(500);
  CHECK(redis("TTL k") == "200");
  advance(1);
  CHECK(redis("TTL k") == "199");
  CHECK(redis("PTTL k") == "199499");
  CHECK(redis("PERSIST k") == "1");
  CHECK(redis("TTL k") == "-1");
  CHECK(redis("EXPIRE k 0") == "1");
  CHECK(redis("TTL k") == "-2");
}

TEST_CASE_FIXTURE(Transcript, "PEXPIREAT reads back exactly, up to the largest integer") {
  redis("SET k v");
  for (const std::string time : {"1800000000001", "9007199254740993", "9223372036854775807"}) {
    CHECK(redis("PEXPIREAT k " + time) == "1");
    advance(1234);
    CHECK(redis("PEXPIRETIME k") == time);
  }
  CHECK(redis("EXPIRETIME k") == "9223372036854776");
  CHECK(redis("EXPIRE k 9223372036854775") == "ERR invalid expire time in 'expire' command");
  CHECK(redis("PEXPIREAT k -9223372036854775808") == "1");
  CHECK(redis("EXISTS k") == "0");
}

TEST_CASE_FIXTURE(Transcript, "a step of the wall clock neither expires nor prolongs a TTL") {
  for (const Millis step : {86'400'000, -172'800'000}) {
    redis("SET k v");
    redis("EXPIRE k 10");
    clock.step_wall(step);
    advance(9000);
    CHECK(redis("PTTL k") == "1000");
    advance(1200);
    CHECK(redis("DBSIZE") == "0");
  }
}

TEST_CASE_FIXTURE(Transcript, "RENAME, COPY and MOVE carry the value and the deadline") {
  for (const std::string& value : {std::string("short"), std::string(20'000, 'x')}) {
    redis.call({"SET", "a", value, "EX", "100"});
    redis("SET b old EX 5");
    CHECK(redis("RENAME a a") == "OK");
    CHECK(redis("RENAMENX a b") == "0");
    CHECK(redis("RENAME a b") == "OK");
    CHECK(redis("RENAME a b") == "ERR no such key");
    CHECK(redis("COPY b b") == "ERR source and destination objects are the same");
    CHECK(redis("COPY b b DB 1") == "1");
    redis("APPEND b !");
    CHECK(redis("MOVE b 1") == "0");
    CHECK(redis("MOVE b 16") == "ERR DB index is out of range");
    redis("DEL b");
    redis("SELECT 1");
    CHECK(redis("MOVE b 0") == "1");
    redis("SELECT 0");
    CHECK(redis("GET b") == value);
    CHECK(redis("TTL b") == "100");
    advance(100'200);
    CHECK(redis("DBSIZE") == "0");
  }
}

TEST_CASE("a full namespace refuses COPY, but neither EXPIRE nor a RENAME within its margin") {
  Transcript server({}, "[[namespace]]\nname = 'small'\nprefix = 's:'\nmaxmemory = '1mb'\n");
  Client& redis = server.redis;
  redis("SETRANGE big 1040000 x");
  redis("SETRANGE huge 2000000 x");
  redis("SET s:k old");
  CHECK(redis("RENAME huge s:k") == out_of_memory);
  CHECK(redis("COPY big s:k REPLACE") == out_of_memory);
  CHECK(redis("GET s:k") == "old");
  CHECK(redis("RENAME big s:k") == "OK");
  CHECK(redis("EXPIRE s:k 100") == "1");
  CHECK(redis("SET s:other v") == out_of_memory);
  CHECK(redis("RENAME s:k big") == "OK");
  CHECK(redis("SET s:other v") == "OK");
}

TEST_CASE_FIXTURE(Transcript, "KEYS and SCAN filter, and leave out keys that are due") {
  redis("MSET one 1 two 2");
  redis("SET old 3 PX 1");
  clock.advance(2);
  CHECK(redis("KEYS o*") == "[one]");
  CHECK(redis("SCAN 0 MATCH o* TYPE STRING") == "[0, [one]]");
  CHECK(redis("SCAN 0 TYPE list COUNT 9223372036854775807") == "[0, []]");
  CHECK(redis("SCAN 0 COUNT 0") == "ERR syntax error");
  CHECK(redis("SCAN 18446744073709551616") == "ERR invalid cursor");
}

TEST_CASE_FIXTURE(Transcript, "SCAN returns every lasting key while the index grows and shrinks") {
  set_many(redis, "stays", 500);
  std::set<std::string> seen;
  std::string cursor = "0";
  int pages = 0;
  do {
    cursor = scan_page(redis, cursor + " MATCH stays*", seen);
    const std::string prefix = "passes" + std::to_string(pages % 4) + ":";
    (pages++ % 8 < 4 ? set_many : delete_many)(redis, prefix, 700);
  } while (cursor != "0");
  CHECK(pages > 16);
  CHECK(seen.size() == 500);
}

TEST_CASE("OBJECT judges a key by its namespace's policy") {
  Transcript server({}, R"(
    [[namespace]]
    name = "counted"
    prefix = "lfu:"
    maxmemory-policy = "allkeys-lfu"
    [[namespace]]
    name = "learnt"
    prefix = "adaptive:"
    maxmemory-policy = "allkeys-adaptive"
  )");
  Client& redis = server.redis;
  redis("MSET k 12 lfu:k text adaptive:k v");
  server.advance(200);
  server.advance(10'000);
  redis("EXISTS k");
  redis("TTL k");
  CHECK(std::abs(std::stoi(redis("OBJECT IDLETIME k")) - 10) <= 1);
  CHECK(std::abs(std::stoi(redis("OBJECT IDLETIME adaptive:k")) - 10) <= 1);
  redis("TOUCH k lfu:k adaptive:k");
  CHECK(redis("OBJECT IDLETIME k") == "0");
  CHECK(redis("OBJECT FREQ lfu:k") == "6");
  CHECK(std::stoi(redis("OBJECT FREQ adaptive:k")) > 0);
  CHECK(redis("OBJECT FREQ k").starts_with("ERR An LFU maxmemory policy is not selected"));
  CHECK(redis("OBJECT IDLETIME lfu:k").starts_with("ERR An LFU maxmemory policy is selected"));
  CHECK(redis("OBJECT FREQ missing") == "(nil)");
  CHECK(redis("OBJECT ENCODING k") == "int");
  CHECK(redis("OBJECT ENCODING lfu:k") == "embstr");
}

TEST_CASE_FIXTURE(Transcript, "a flush or swap breaks a WATCH only if the key is involved") {
  Client other = connect();
  const auto survives = [&](std::string_view command) {
    redis("WATCH k");
    REQUIRE(other(command) == "OK");
    redis("MULTI");
    return redis("EXEC") == "[]";
  };
  CHECK(survives("FLUSHALL"));
  CHECK(survives("SWAPDB 0 1"));
  redis("SET k v");
  CHECK(survives("SWAPDB 1 2"));
  CHECK(survives("SWAPDB 0 0"));
  CHECK_FALSE(survives("SWAPDB 0 1"));
  CHECK_FALSE(survives("SWAPDB 0 1"));
  CHECK_FALSE(survives("FLUSHDB ASYNC"));
}

TEST_CASE_FIXTURE(Transcript, "after FLUSHALL the caller's next command finds the memory free") {
  const size_t empty = engine().store().used_bytes();
  set_many(redis, "key", 50'000);
  const size_t full = engine().store().used_bytes();
  CHECK(redis("FLUSHALL SYNC ASYNC") == "ERR syntax error");
  redis.send({"FLUSHALL"});
  redis.send({"SET", "after", "v"});
  while (!engine().store().has_entry(0, "after")) REQUIRE(runtime().loop().poll());
  CHECK(engine().store().used_bytes() - empty < (full - empty) / 10);
  CHECK(redis.replies() == "OK | OK");
  CHECK(redis("DBSIZE") == "1");
}

TEST_CASE_FIXTURE(Transcript, "a write that leaves a collection as it was is no change") {
  for (const char* command : {"SADD s a", "HSET h f v", "ZADD z inf a", "RPUSH l a"})
    redis(command);
  for (const char* command : {"SADD s a", "SREM s b", "HDEL h g", "ZADD z inf a", "ZREM z b",
                              "ZINCRBY z -inf a", "ZADD z XX 1 b", "LREM l 0 b"}) {
    redis(command);
  }
  CHECK(info_number("rdb_changes_since_last_save") == 4);
}

TEST_CASE_FIXTURE(Transcript, "after a long sleep, keys have expired and waits have ended") {
  redis("SET short v EX 3600");
  redis("SET long v EX 36000");
  Client waiter = connect();
  waiter("BLPOP nothing 3600");
  clock.advance(8 * 3'600'000);  // The timers have stood still.
  CHECK(redis("TTL long") == "7200");
  advance(1000);
  CHECK(redis("DBSIZE") == "1");
  CHECK(waiter.replies() == "(nil)");
}

TEST_CASE_FIXTURE(Transcript, "RANDOMKEY finds the one key among many that a pause keeps") {
  fill(redis, "due:", 20'000, 1, {"PX", "100"});
  redis("SET live v");
  redis("CLIENT PAUSE 10000 WRITE");
  advance(200);
  for (int i = 0; i < 3; ++i) CHECK(redis("RANDOMKEY") == "live");
}

}  // namespace
}  // namespace miniredis
