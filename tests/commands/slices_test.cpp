#include <doctest/doctest.h>

#include <string>
#include <vector>

#include "actors/runtime/runtime.hpp"
#include "keyspace/engine.hpp"
#include "protocol/inline_command.hpp"
#include "tests/support/large_keys.hpp"

namespace miniredis {
namespace {

struct Sliced : Transcript {
  explicit Sliced(std::vector<std::string> flags = {}) : Transcript(std::move(flags)) {
    redis("CONFIG SET slice-size 16");
  }

  /// Runs the server only until the command has had a few slices.
  void begin(Client& client, std::string_view line) {
    client.send(split_inline_command(line).value());
    while (engine().slices().count() == 0) REQUIRE(runtime().loop().poll());
    for (int turn = 0; turn < 3; ++turn) runtime().loop().poll();
    REQUIRE(engine().slices().count() == 1);
  }

  /// What a client is answered while that command is still under way.
  std::string meanwhile(Client& client, std::string_view line) {
    client.send(split_inline_command(line).value());
    for (int turn = 0; turn < 10; ++turn) runtime().loop().poll();
    REQUIRE(engine().slices().count() == 1);
    return std::exchange(client.stream().received, {});
  }

  Client other = connect();
  Client third = connect();
};

TEST_CASE_FIXTURE(Sliced, "every kind of long command runs in slices, and counts once") {
  add_members(redis, "RPUSH", "l", 600);
  add_members(redis, "SADD", "s", 600);
  add_members(redis, "ZADD", "z", 600);
  add_members(redis, "HSET", "h", 600);
  redis("CONFIG SET stream-node-max-entries 2");
  redis("SETRANGE text 2000000 x");
  for (int number = 0; number < 100; ++number) {
    redis("XADD x * f v");
    redis("SET key" + std::to_string(number) + " v");
    redis("GEOADD g 1 1 m" + std::to_string(number));
  }
  redis("XGROUP CREATE x group 0");
  redis("XREADGROUP GROUP group me STREAMS x >");

  for (const char* line : {"KEYS *",
                           "SCAN 0 COUNT 1000",
                           "HGETALL h",
                           "HKEYS h",
                           "HSCAN h 0 COUNT 1000",
                           "HRANDFIELD h 500",
                           "SMEMBERS s",
                           "SINTER s s",
                           "SUNION s",
                           "SDIFF s",
                           "SINTERCARD 1 s",
                           "SUNIONSTORE d s",
                           "SRANDMEMBER s -500",
                           "LRANGE l 0 -1",
                           "LPOS l missing",
                           "ZRANGE z 0 -1",
                           "ZRANGESTORE d z 0 -1",
                           "ZUNIONSTORE d 2 z s",
                           "ZINTER 1 z",
                           "ZDIFFSTORE d 1 z",
                           "ZRANDMEMBER z 500",
                           "SORT l ALPHA",
                           "SORT s ALPHA STORE d",
                           "XRANGE x - +",
                           "XREAD STREAMS x 0",
                           "XPENDING x group - + 100",
                           "GEORADIUS g 1 1 1 km",
                           "DUMP h",
                           "DUMP text",
                           "COPY l d REPLACE",
                           "COPY z d REPLACE",
                           "COPY text d REPLACE",
                           "BITCOUNT text",
                           "BITPOS text 1",
                           "BITOP NOT d text",
                           "LREM l 0 missing",
                           "LPOP l 300",
                           "SPOP s 300",
                           "SPOP s 300",
                           "ZPOPMIN z 200",
                           "ZREMRANGEBYRANK z 0 200",
                           "XTRIM x MAXLEN 1"}) {
    CAPTURE(line);
    redis("CONFIG RESETSTAT");
    redis.raw(line);
    CHECK(info("total_sliced_commands") == "1");
    CHECK(info_number("keyspace_hits") <= 2);
    CHECK(info("total_error_replies") == "0");
  }
  CHECK(engine().store().entries().accounts_are_right());
}

TEST_CASE_FIXTURE(Sliced, "few but long members, and many consumers, are much to do too") {
  add_members(redis, "SADD", "s", 8, 20'000);
  add_members(redis, "HSET", "h", 8, 20'000);
  redis("XGROUP CREATE x group 0 MKSTREAM");
  for (int number = 0; number < 40; ++number) {
    redis("XGROUP CREATECONSUMER x group " + std::to_string(number));
    redis("XGROUP CREATE y " + std::to_string(number) + " 0 MKSTREAM");
  }
  redis("XADD x * f v");
  redis("XREADGROUP GROUP group 0 STREAMS x >");

  for (const char* line :
       {"HSCAN h 0", "SSCAN s 0 MATCH *none", "SPOP s 4", "COPY x x2", "COPY y y2",
        "XINFO CONSUMERS x group", "XINFO GROUPS y", "XPENDING x group"}) {
    CAPTURE(line);
    redis("CONFIG RESETSTAT");
    redis.raw(line);
    CHECK(info("total_sliced_commands") == "1");
  }
}

TEST_CASE_FIXTURE(Sliced, "XREADGROUP waits for those who read its stream") {
  for (int number = 0; number < 1000; ++number) redis.send({"XADD", "x", "*", "f", "v"});
  redis("XGROUP CREATE x group 0");
  redis("XREADGROUP GROUP group me COUNT 900 STREAMS x >");
  const std::string before = redis.raw("XPENDING x group - + 1000");
  begin(redis, "XPENDING x group - + 1000");
  CHECK(meanwhile(other, "XREADGROUP GROUP group me STREAMS x >").empty());
  settle();
  const bool is_of_one_instant = redis.stream().received == before;
  CHECK(is_of_one_instant);
  CHECK(other.stream().received.find("*100\r\n") != std::string::npos);
}

TEST_CASE_FIXTURE(Sliced, "DUMP and RESTORE go in slices, for long strings too") {
  add_members(redis, "ZADD", "z", 600);
  redis("SETRANGE zeros 3000000 x");
  std::string noise(3'000'000, '\0');
  for (char& byte : noise) byte = static_cast<char>(engine().store().random().next());
  redis.call({"SET", "noise", noise});

  CHECK(redis("DUMP zeros").size() < 100'000);
  for (const std::string key : {"z", "zeros", "noise"}) {
    const std::string payload = redis("DUMP " + key);
    CHECK(redis.call({"RESTORE", key + "2", "0", payload}) == "OK");
    const bool is_same = redis("DUMP " + key + "2") == payload;
    CHECK(is_same);
  }
  const bool is_whole = redis("GET noise2") == noise;
  CHECK(is_whole);
}

TEST_CASE_FIXTURE(Sliced, "a reply is made as its client reads it") {
  add_members(redis, "RPUSH", "l", 4000, 1000);
  const std::string whole = redis.raw("LRANGE l 0 -1");
  other.stream().make_room(0);
  other("LRANGE l 0 -1");
  CHECK(info("sliced_clients") == "1");
  CHECK(info_number("mem_clients_normal") < 700'000);
  CHECK(redis("LLEN l") == "4000");

  SUBCASE("at its own pace") {}
  SUBCASE("until a writer comes") { CHECK(redis("LSET l 3999 new") == "OK"); }
  SUBCASE("or a flush") { CHECK(redis("FLUSHALL") == "OK"); }
  SUBCASE("or a script that has not declared the key") {
    CHECK(redis("EVAL \"return redis.call('DEL', 'l')\" 0") == "1");
  }
  const bool is_whole = read_slowly(*this, other, 100'000) == whole;
  CHECK(is_whole);
  CHECK(other("PING") == "PONG");
}

TEST_CASE_FIXTURE(Sliced, "a key that is being read still expires, and can be evicted") {
  add_members(redis, "RPUSH", "l", 2000, 1000);
  const std::string whole = redis.raw("LRANGE l 0 -1");
  redis("PEXPIRE l 500");
  other.stream().make_room(0);
  other("LRANGE l 0 -1");

  SUBCASE("unasked") { advance(700); }
  SUBCASE("when it is asked for") {
    clock.advance(501);
    CHECK(redis("EXISTS l") == "0");
  }
  SUBCASE("for a write") {
    redis("CONFIG SET maxmemory 3mb maxmemory-policy allkeys-lru");
    CHECK(redis("SETRANGE big 1500000 x") == "1500001");
    redis("DEL big");
  }
  CHECK(redis("DBSIZE") == "0");
  const bool is_whole = read_slowly(*this, other, 100'000) == whole;
  CHECK(is_whole);
}

TEST_CASE_FIXTURE(Sliced, "messages wait for the end of a reply, and a muted one stays silent") {
  add_members(redis, "RPUSH", "l", 1000, 1000);
  other("HELLO 3");
  other("SUBSCRIBE news");
  other.stream().make_room(0);
  other("LRANGE l 0 -1");
  CHECK(redis("PUBLISH news hello") == "1");
  CHECK(read_slowly(*this, other, 100'000)
            .ends_with("xx\r\n>3\r\n$7\r\nmessage\r\n$4\r\nnews\r\n"
                       "$5\r\nhello\r\n"));

  other.send({"PING"});
  other.send({"CLIENT", "REPLY", "SKIP"});
  other.send({"LRANGE", "l", "0", "-1"});
  CHECK(other("LLEN l") == "PONG | 1000");
}

TEST_CASE_FIXTURE(Sliced, "a result that is built aside appears in one step") {
  add_members(redis, "SADD", "s", 3000);
  redis("SADD d old");
  begin(redis, "SUNIONSTORE d s");
  CHECK(meanwhile(other, "SCARD d") == ":1\r\n");
  CHECK(meanwhile(other, "SCARD s") == ":3000\r\n");

  SUBCASE("and writers of its keys come after it") {
    CHECK(meanwhile(other, "SADD s new").empty());
    CHECK(meanwhile(third, "SADD d newer").empty());
    CHECK(redis.replies() == "3000");
    CHECK(other("SCARD d") == "1 | 3001");
  }
  SUBCASE("but a script that has not declared them comes before it") {
    CHECK(other("EVAL \"redis.call('SADD', 's', 'new') return redis.call('SCARD', 'd')\" 0") ==
          "1");
    CHECK(redis.replies() == "3001");
  }
  SUBCASE("not during a pause") {
    CHECK(other("CLIENT PAUSE 1000 WRITE") == "OK");
    CHECK(other("SCARD d") == "1");
    advance(1001);
    CHECK(redis.replies() == "3000");
  }
  SUBCASE("and never if its client is killed") {
    CHECK(other("CLIENT KILL TYPE normal") == "2");
    CHECK(other("SCARD d") == "1");
  }
  CHECK(engine().slices().count() == 0);
}

TEST_CASE_FIXTURE(Sliced, "nobody sees half of a removal") {
  add_members(redis, "ZADD", "z", 3000);
  begin(redis, "ZREMRANGEBYRANK z 0 1999");
  CHECK(meanwhile(other, "SET unrelated 1") == "+OK\r\n");

  SUBCASE("a reader") {
    CHECK(meanwhile(other, "ZCARD z").empty());
    CHECK(other.replies() == "1000");
  }
  SUBCASE("a script") { CHECK(other("EVAL \"return redis.call('ZCARD', 'z')\" 0") == "1000"); }
  SUBCASE("even if its client goes") {
    CHECK(other("CLIENT KILL TYPE normal") == "2");
    CHECK(other("ZCARD z") == "1000");
  }
  SUBCASE("a snapshot") {
    CHECK(other("SAVE") == "OK");
    Transcript restarted({"--dir", folder()});
    CHECK(restarted.redis("ZCARD z") == "1000");
  }
  SUBCASE("and the server can stop in it") { return; }
  CHECK(engine().store().entries().accounts_are_right());
}

TEST_CASE_FIXTURE(Sliced, "KEYS names the keys of one instant, and holds up no writer") {
  for (int number = 0; number < 2000; ++number) redis.send({"SET", std::to_string(number), "v"});
  redis.replies();
  begin(redis, "KEYS *");
  CHECK(meanwhile(other, "DEL 1 2 3 4 5 6 7 8 9") == ":9\r\n");
  CHECK(meanwhile(other, "MSET a 1 b 1 c 1 d 1") == "+OK\r\n");
  settle();
  CHECK(redis.stream().received.starts_with("*2000\r\n"));
  CHECK(redis.replies().find_first_of("abcd") == std::string::npos);
}

TEST_CASE("what is built aside is reserved as it grows") {
  Transcript server({"--maxmemory", "2mb"});
  Client& redis = server.redis;
  add_members(redis, "ZADD", "a", 6000, 60);
  add_members(redis, "ZADD", "b", 6000, 60, 6000);
  const std::string payload = redis("DUMP a");
  const std::string oom = "OOM command not allowed when used memory > 'maxmemory'.";
  CHECK(redis("ZUNIONSTORE d 2 a b") == oom);
  CHECK(redis("ZUNION 2 a b").size() > size_t{12000} * 60);
  CHECK(server.engine().peak_bytes() <= size_t{2} << 20);

  SUBCASE("in a script too") {
    CHECK(redis("EVAL \"return redis.pcall('ZUNIONSTORE', 'd', 2, 'a', 'b')\" 0") == oom);
  }
  SUBCASE("but not what it replaces") { CHECK(redis("ZUNIONSTORE a 1 b") == "6000"); }
  SUBCASE("and evicts for it") {
    redis("DEL b");
    redis("CONFIG SET maxmemory-policy allkeys-lru");
    for (int key = 0; key < 1500; ++key)
      redis.call({"SET", std::to_string(key), std::string(900, 'v')});
    redis.call({"RESTORE", "a", "0", payload, "REPLACE"});
    redis("CONFIG RESETSTAT");
    CHECK(redis("ZUNIONSTORE d 1 a") == "6000");
    CHECK(redis("ZCARD a") == "6000");
    CHECK(server.engine().peak_bytes() <= size_t{2} << 20);
  }
  SUBCASE("and scratch counts toward maxmemory-clients") {
    redis("CONFIG SET maxmemory-clients 512kb");
    CHECK(redis("ZUNION 2 a b").starts_with("OOM command not allowed when its work or reply"));
    CHECK(redis("ZCARD a") == "6000");
  }
}

}  // namespace
}  // namespace miniredis
