#include "keyspace/cluster/cluster.hpp"
#include "keyspace/engine.hpp"
#include "tests/actors/cluster/test_cluster.hpp"

namespace miniredis {
namespace {

constexpr size_t longest_parcel = 300'000;
constexpr int large_elements = 1200;

/// Text that does not compress, so that only cutting can keep a message short.
std::string noise(size_t size, uint64_t seed) {
  Random random(seed);
  std::string text(size, ' ');
  for (char& letter : text) letter = static_cast<char>('0' + random.below(64));
  return text;
}

/// Node 1 is about to hand `key` to node 0.
struct LargeMove : TestCluster {
  LargeMove() : TestCluster(2) {}

  void fill(const std::string& command, bool numbers_elements = false) {
    std::vector<std::string> words{command, key};
    for (int i = 0; i < large_elements; ++i) {
      if (numbers_elements) words.push_back(std::to_string(i));
      words.push_back(noise(1000, i));
    }
    REQUIRE(owner.call(words) == std::to_string(large_elements));
  }
  void leave() { REQUIRE(owner("CLUSTER LEAVE") == "OK"); }
  void leave_until_half_way() {
    leave();
    while (state(0).taker().arriving_memory() == 0) REQUIRE(step());
  }
  bool has_moved() { return state(0).territory().owns(hash_slot_of(key)); }

  std::string key = key_of(1);
  Client& owner = server(1).redis;
};

TEST_CASE_FIXTURE(LargeMove, "a large key of any type moves in pieces") {
  std::string read;
  SUBCASE("string") {
    owner.call({"SET", key, noise(1'500'000, 1)});
    read = "GET " + key;
  }
  SUBCASE("list") {
    fill("RPUSH");
    read = "LRANGE " + key + " 0 -1";
  }
  SUBCASE("one long element") {
    owner.call({"RPUSH", key, "before", noise(1'500'000, 1), noise(900'000, 2), "after"});
    read = "LRANGE " + key + " 0 -1";
  }
  SUBCASE("set") {
    fill("SADD");
    read = "SORT " + key + " ALPHA";
  }
  SUBCASE("hash") {
    fill("HSET", true);
    read = "HMGET " + key;
    for (int i = 0; i <= large_elements; ++i) read += " " + std::to_string(i);
  }
  SUBCASE("sorted set") {
    fill("ZADD", true);
    read = "ZRANGE " + key + " 0 -1 WITHSCORES";
  }
  SUBCASE("stream") {
    for (int i = 1; i <= 120; ++i)
      owner.call({"XADD", key, std::to_string(i), "f", noise(10'000, i)});
    owner("XGROUP CREATE " + key + " group 0");
    owner("XREADGROUP GROUP group ann COUNT 5 STREAMS " + key + " >");
    owner("XDEL " + key + " 2");
    read = "XINFO STREAM " + key + " FULL COUNT 0";
  }
  REQUIRE(owner("PEXPIREAT " + key + " 1800000000001") == "1");
  const std::string before = owner(read);
  REQUIRE(before.size() > 1'000'000);
  leave();
  finish_moves();
  CHECK(longest_message() < longest_parcel);
  CHECK((server(0).redis(read) == before));
  CHECK(ask(0, "PEXPIRETIME " + key) == "1800000000001");
  CHECK(state(0).taker().arriving_memory() == 0);
}

TEST_CASE_FIXTURE(LargeMove, "a large key that is always written to moves, and can be read") {
  fill("RPUSH");
  SUBCASE("without save points") {}
  SUBCASE("with") { CHECK(ask(0, "CONFIG SET save '3600 1'") == "OK"); }
  Client writer = server(1).connect();
  int length = large_elements;
  int reads_while_held = 0;
  bool is_waiting = false;
  leave();
  for (int steps = 0; state(1).territory().owns(hash_slot_of(key)); ++steps) {
    REQUIRE(steps < 100);
    if (!is_waiting) ++length;
    is_waiting = (is_waiting ? writer.replies() : writer("RPUSH " + key + " more")).empty();
    if (is_waiting && state(1).giver().stage() != Giver::Stage::frozen) {
      CHECK(owner("LLEN " + key) == std::to_string(length - 1));
      ++reads_while_held;
    }
    REQUIRE(step());
  }
  finish_moves();
  CHECK(reads_while_held > 0);
  CHECK(ask(0, "LLEN " + key) == std::to_string(length));
  CHECK(longest_message() < longest_parcel);
}

TEST_CASE_FIXTURE(LargeMove, "a large key may change in any way while it is half sent") {
  fill("RPUSH");
  owner("PEXPIRE " + key + " 1000");
  leave_until_half_way();
  std::string type = "none";
  SUBCASE("deleted") { CHECK(owner("DEL " + key) == "1"); }
  SUBCASE("expired") { jump(1100); }
  SUBCASE("flushed") { CHECK(ask(1, "FLUSHALL") == "OK"); }
  SUBCASE("renamed") {
    CHECK(owner("RENAME " + key + " {" + key + "}") == "OK");
    key = "{" + key + "}";
    type = "list";
  }
  SUBCASE("replaced") {
    CHECK(owner("SET " + key + " small") == "OK");
    type = "string";
  }
  finish_moves();
  CHECK(ask(0, "TYPE " + key) == type);
  CHECK(ask(0, "DBSIZE") == (type == "none" ? "0" : "1"));
}

TEST_CASE_FIXTURE(LargeMove, "a script that does not declare a large key cannot hold its slot") {
  fill("RPUSH");
  const std::string push = "EVAL \"return redis.call('RPUSH', ARGV[1], 'more')\" 0 " + key;
  int length = large_elements;
  leave_until_half_way();
  while (state(1).giver().stage()) {
    REQUIRE(length < large_elements + 100);
    CHECK(owner(push) == std::to_string(++length));
    step();
  }
  CHECK(owner("RPUSH " + key + " more") == std::to_string(++length));
  finish_moves();
  CHECK(ask(0, "LLEN " + key) == std::to_string(length));
}

TEST_CASE_FIXTURE(LargeMove, "a taker that stalls does not keep writes held") {
  fill("RPUSH");
  leave_until_half_way();
  CHECK(owner("LPOP " + key).size() == 1000);
  while (!state(1).territory().holds_writes(hash_slot_of(key))) REQUIRE(step());
  hold(0);
  CHECK(owner("RPUSH " + key + " more") == "");
  advance(3200);
  CHECK(owner.replies() == std::to_string(large_elements));
}

TEST_CASE_FIXTURE(LargeMove, "a large key stays where it is until the taker has room") {
  fill("RPUSH");
  CHECK(ask(0, "CONFIG SET maxmemory 1mb maxmemory-policy noeviction") == "OK");
  leave();
  advance(500);
  CHECK(!has_moved());
  CHECK(state(0).taker().arriving_memory() == 0);
  CHECK(ask(0, "CONFIG SET maxmemory 4mb") == "OK");
  finish_moves();
  CHECK(server(0).redis("LLEN " + key) == std::to_string(large_elements));
}

TEST_CASE_FIXTURE(LargeMove, "a taker of release 0.1 is sent a large key whole") {
  fill("RPUSH");
  leave();
  while (state(0).taker().hash_slots_expected() == 0) REQUIRE(step());
  std::string answer;
  WireWriter out(answer);
  write_enum(out, Frame::offer_answer);
  out.number(Giver::move_bit | 1);
  out.text("");
  out.number(server(0).engine().wall().to_unix(server(0).engine().store().now()));
  forge(0, 1, answer);
  while (!has_moved()) REQUIRE(step());
  CHECK(server(0).redis("LLEN " + key) == std::to_string(large_elements));
  CHECK(server(0).redis("INFO commandstats").find("import") == std::string::npos);
}

TEST_CASE_FIXTURE(LargeMove, "a leave can be called off") {
  CHECK(owner("CLUSTER LEAVE ABORT") == "ERR This node is not leaving");
  CHECK(owner("CLUSTER LEAVE NOW") == "ERR syntax error");
  fill("RPUSH");
  leave_until_half_way();
  SUBCASE("half-way through a key") {}
  SUBCASE("after some slots have gone") {
    while (!has_moved()) REQUIRE(step());
  }
  CHECK(owner("CLUSTER LEAVE ABORT") == "OK");
  finish_moves();
  CHECK(state(1).membership().role() == Member::Role::active);
  CHECK(state(1).territory().owned().count() == hash_slot_count / 2);
  CHECK(state(0).taker().arriving_memory() == 0);
  CHECK(ask(0, "LLEN " + key) == std::to_string(large_elements));
}

TEST_CASE_FIXTURE(LargeMove, "a client cannot import") {
  leave();
  while (state(0).taker().hash_slots_expected() == 0) REQUIRE(step());
  for (const std::string rest : {"PIECE k 1 0 x", "KEY k 0", "SAVE"}) {
    CHECK(server(0).redis("CLUSTER IMPORT-" + rest) ==
          "ERR Only a node that is handing over slots can send this");
  }
}

TEST_CASE_FIXTURE(LargeMove, "pieces that make no value are refused") {
  leave();
  while (state(0).taker().hash_slots_expected() == 0) REQUIRE(step());
  Parcel parcel;
  SUBCASE("none") {}
  SUBCASE("out of order") { parcel.add({"cluster", "import-piece", key, "9", "5", "x"}); }
  SUBCASE("cut short") { parcel.add({"cluster", "import-piece", key, "9", "0", "\1\5\1a"}); }
  SUBCASE("of no type") { parcel.add({"cluster", "import-piece", key, "9", "0", "\x7f"}); }
  parcel.add({"cluster", "import-key", key, "0"});
  std::string frame;
  WireWriter out(frame);
  write_enum(out, Frame::run);
  parcel.write(out, Giver::move_bit | 1);
  forge(1, 0, frame);
  CHECK(!server(0).engine().store().has_entry(0, key));
  CHECK(server(0).info("errorstat_ERR").starts_with("count="));
}

}  // namespace
}  // namespace miniredis
