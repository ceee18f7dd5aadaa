#include "keyspace/cluster/cluster.hpp"
#include "keyspace/engine.hpp"
#include "tests/actors/cluster/test_cluster.hpp"

namespace miniredis {
namespace {

using doctest::Contains;
using Stage = Giver::Stage;

/// Node 1 is about to hand `key` to node 0.
struct Leaving : TestCluster {
  Leaving() : TestCluster(2) {}

  void leave_until(Stage stage) {
    REQUIRE(server(1).redis("CLUSTER LEAVE") == "OK");
    while (state(1).giver().stage() != stage) REQUIRE(step());
  }

  std::string key = key_of(1);
};

TEST_CASE_FIXTURE(Leaving, "a write to a frozen slot waits, and runs at the new owner") {
  CHECK(ask(1, "SET " + key + " 1") == "OK");
  leave_until(Stage::frozen);
  CHECK(server(1).redis("INCR " + key) == "");
  finish_moves();
  CHECK(server(1).redis.replies() == "2");
  CHECK(server(1).engine().store().size(0) == 0);
}

TEST_CASE_FIXTURE(Leaving, "with forward routing a shard subscription outlasts a move") {
  Client subscriber = server(1).connect();
  CHECK(ask(subscriber, "SSUBSCRIBE " + key) == "[ssubscribe, " + key + ", 1]");
  CHECK(ask(1, "CLUSTER LEAVE") == "OK");
  finish_moves();
  CHECK(ask(0, "SPUBLISH " + key + " hello") == "1");
  CHECK(subscriber.replies() == "[smessage, " + key + ", hello]");
}

TEST_CASE_FIXTURE(Leaving, "a paused write follows its slot") {
  CHECK(ask(1, "CLIENT PAUSE 5000 WRITE") == "OK");
  Client local = server(1).connect();
  CHECK(local("INCR " + key) == "");
  CHECK(ask(0, "INCR " + key) == "");
  CHECK(ask(1, "CLUSTER LEAVE") == "OK");
  advance(5100);
  CHECK(std::stoi(local.replies()) + std::stoi(server(0).redis.replies()) == 3);
  CHECK(server(1).engine().store().size(0) == 0);
}

TEST_CASE_FIXTURE(Leaving, "a taker that stalls does not keep slots frozen") {
  leave_until(Stage::frozen);
  hold(0);
  CHECK(server(1).redis("INCR " + key) == "");
  advance(3200);
  CHECK(server(1).redis.replies() == "1");
  hold(0, false);
  finish_moves();
  CHECK(ask(0, "GET " + key) == "1");
}

TEST_CASE_FIXTURE(Leaving, "keys that change after they were sent are sent again") {
  const std::string tag = "{" + key + "}";
  Client& client = server(1).redis;
  client("MSET " + tag + "gone 1 " + tag + "kept 1 " + tag + "timed 1");
  client("XADD " + tag + "s 1-1 n 1");
  client("XGROUP CREATE " + tag + "s group 0");
  client("XREADGROUP GROUP group ann STREAMS " + tag + "s >");
  leave_until(Stage::catching_up);
  CHECK(client("DEL " + tag + "gone") == "1");
  CHECK(client("INCR " + tag + "kept") == "2");
  CHECK(client("PEXPIREAT " + tag + "timed 1800000000001") == "1");
  CHECK(client("XACK " + tag + "s group 1-1") == "1");
  finish_moves();
  CHECK(ask(0, "MGET " + tag + "gone " + tag + "kept") == "[(nil), 2]");
  CHECK(ask(0, "PEXPIRETIME " + tag + "timed") == "1800000000001");
  CHECK(ask(0, "XPENDING " + tag + "s group") == "[0, (nil), (nil), (nil)]");
}

TEST_CASE_FIXTURE(Leaving, "keys on their way are counted once, and a flush removes them") {
  CHECK(ask(0, "SET " + key + " 1") == "OK");
  leave_until(Stage::frozen);
  SUBCASE("counted") { CHECK(ask(0, "DBSIZE") == "1"); }
  SUBCASE("flushed") {
    CHECK(ask(0, "FLUSHALL") == "OK");
    finish_moves();
    CHECK(ask(0, "DBSIZE") == "0");
  }
}

TEST_CASE_FIXTURE(Leaving, "a key keeps its time to live where the clocks differ") {
  server(0).clock.step_wall(3'600'000);
  CHECK(ask(0, "SET " + key + " 1 EX 100") == "OK");
  CHECK(ask(1, "CLUSTER LEAVE") == "OK");
  CHECK(state(0).territory().owned().all());
  CHECK(ask(0, "TTL " + key) == "100");
}

TEST_CASE_FIXTURE(Leaving, "a node has not left until a peer knows of its last hand-over") {
  leave_until(Stage::offering);
  while (state(1).territory().owned().any()) REQUIRE(step());
  cut_off(1);
  advance(5000);
  CHECK(ask(1, "CLUSTER INFO").c_str() == Contains("cluster_my_role:leaving"));
  cut_off(1, false);
  finish_moves();
  CHECK(ask(1, "CLUSTER INFO").c_str() == Contains("cluster_my_role:left"));
  CHECK(ask(1, "INCR " + key) == "1");
  CHECK(ask(0, "CLUSTER LEAVE") == "ERR No other node is left to take the slots");
}

TEST_CASE("a new node takes no slots until all can reach it, or the timeout has passed") {
  TestCluster nodes(2);
  nodes.cut_off(1);
  const size_t joiner = nodes.join();
  nodes.advance(2500);
  CHECK(nodes.state(joiner).territory().owned().none());
  nodes.advance(1000);
  CHECK(nodes.state(joiner).territory().owned().any());
}

}  // namespace
}  // namespace miniredis
