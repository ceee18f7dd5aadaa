#include "keyspace/cluster/cluster.hpp"
#include "keyspace/engine.hpp"
#include "tests/actors/cluster/test_cluster.hpp"

namespace miniredis {
namespace {

using doctest::Contains;

/// Of three founders, node 0 owns the key b, node 1 owns c, and node 2 owns a.
struct ThreeNodes : TestCluster {
  using TestCluster::TestCluster;

  std::string redis(std::string_view line) { return ask(0, line); }
  std::string pipeline(const std::vector<std::vector<std::string>>& commands) {
    for (const auto& words : commands) server(0).redis.send(words);
    settle();
    return server(0).redis.replies();
  }
};

TEST_CASE_FIXTURE(ThreeNodes, "a key is kept by its owner alone, and served by every node") {
  CHECK(redis("MSET a 1 b 2 c 3") == "OK");
  CHECK(redis("CLUSTER KEYSLOT a") == "15495");
  for (size_t node = 0; node < 3; ++node) {
    CHECK(ask(node, "MGET c nothing a b") == "[3, (nil), 1, 2]");
    CHECK(ask(node, "DBSIZE") == "3");
    CHECK(ask(node, "CLUSTER COUNTKEYSINSLOT 15495") == (node == 2 ? "1" : "0"));
  }
  CHECK(redis("EXISTS a a b nothing") == "3");
  CHECK(redis("RENAME a b") == "CROSSSLOT Keys in request don't hash to the same slot");
  CHECK(redis("RENAME a {a}2") == "OK");
  CHECK(redis("SWAPDB 0 1") == "OK");
  CHECK(redis("SELECT 1") == "OK");
  CHECK(redis("KEYS {*") == "[{a}2]");
  CHECK(redis("DEL a b c") == "2");
  CHECK(redis("RANDOMKEY") == "{a}2");
  CHECK(ask(1, "FLUSHALL") == "OK");
  CHECK(redis("DBSIZE") == "0");
}

TEST_CASE_FIXTURE(ThreeNodes, "a pipeline never overtakes a command that spans nodes") {
  CHECK(pipeline({{"MSET", "a", "1", "b", "2"}, {"INCR", "b"}, {"INCR", "a"}}) == "OK | 3 | 2");
  CHECK(pipeline({{"FLUSHALL"}, {"INCR", "b"}, {"DBSIZE"}, {"INCR", "c"}}) == "OK | 1 | 1 | 1");
  CHECK(pipeline({{"MULTI"}, {"INCR", "a"}, {"EXEC"}, {"INCR", "c"}, {"GET", "a"}}) ==
        "OK | QUEUED | [1] | 2 | 1");
  CHECK(pipeline({{"CLIENT", "REPLY", "SKIP"}, {"INCR", "a"}, {"INCR", "a"}}) == "3");
}

TEST_CASE_FIXTURE(ThreeNodes, "a pipeline waits behind a command that is blocked elsewhere") {
  CHECK(pipeline({{"INCR", "c"}, {"BLPOP", "a", "0"}, {"INCR", "b"}}) == "1");
  CHECK(ask(1, "GET b") == "(nil)");
  CHECK(ask(1, "RPUSH a job") == "1");
  CHECK(server(0).redis.replies() == "[a, job] | 1");
}

TEST_CASE_FIXTURE(ThreeNodes, "a client blocked elsewhere is counted here, and can be unblocked") {
  Client waiter = server(0).connect();
  const std::string id = waiter("CLIENT ID");
  CHECK(ask(waiter, "BLPOP a 0") == "");
  CHECK(server(0).info("blocked_clients") == "1");
  CHECK(server(2).info("blocked_clients") == "0");
  CHECK(redis("CLIENT LIST ID " + id).c_str() == Contains(" flags=b "));
  CHECK(redis("CLIENT UNBLOCK " + id) == "1");
  CHECK(waiter.replies() == "(nil)");
  CHECK(redis("CLIENT UNBLOCK " + id) == "0");
  CHECK(ask(waiter, "BLPOP a 0") == "");
  CHECK(redis("CLIENT UNBLOCK " + id + " ERROR") == "1");
  CHECK(waiter.replies() == "UNBLOCKED client unblocked via CLIENT UNBLOCK");
}

TEST_CASE_FIXTURE(ThreeNodes, "a blocked command keeps its deadline when its slot moves") {
  CHECK(redis("XGROUP CREATE {a}s block $ MKSTREAM") == "OK");
  std::vector<Client> waiters;
  for (const char* line : {"BLPOP a 10", "BZMPOP 10 1 a MIN", "XREAD BLOCK 10000 STREAMS {a}s $",
                           "XREADGROUP GROUP block block BLOCK 10000 STREAMS {a}s >"}) {
    for (const size_t node : {0, 2})
      CHECK(ask(waiters.emplace_back(server(node).connect()), line) == "");
  }
  advance(6000);
  CHECK(ask(2, "CLUSTER LEAVE") == "OK");
  advance(3900);
  CHECK(state(2).territory().owned().none());
  for (Client& waiter : waiters) CHECK(waiter.replies() == "");
  advance(200);
  for (Client& waiter : waiters) CHECK(waiter.replies() == "(nil)");
}

TEST_CASE_FIXTURE(ThreeNodes, "a watch does not survive its slot's move or its link's end") {
  const auto transaction = [this] { return pipeline({{"MULTI"}, {"INCR", "a"}, {"EXEC"}}); };
  CHECK(redis("WATCH a") == "OK");
  CHECK(transaction() == "OK | QUEUED | [1]");
  CHECK(redis("WATCH a") == "OK");
  reset_links(2);
  settle();
  CHECK(transaction() == "OK | QUEUED | (nil)");
  CHECK(redis("WATCH a") == "OK");
  CHECK(ask(2, "CLUSTER LEAVE") == "OK");
  finish_moves();
  CHECK(transaction() == "OK | QUEUED | (nil)");
  CHECK(transaction() == "OK | QUEUED | [2]");
}

TEST_CASE_FIXTURE(ThreeNodes, "a transaction is refused if it would act on the wrong node") {
  CHECK(pipeline({{"MULTI"}, {"FLUSHALL"}, {"EXEC"}}).c_str() == Contains("whole cluster"));
  for (const char* key : {"a", "b"}) {
    CHECK(pipeline({{"MULTI"}, {"INCR", key}, {"SUBSCRIBE", "news"}, {"EXEC"}}).c_str() ==
          Contains("CROSSSLOT A transaction with keys cannot also"));
  }
  CHECK(pipeline({{"MULTI"}, {"CLIENT", "SETNAME", "me"}, {"EXEC"}}) == "OK | QUEUED | [OK]");
  CHECK(redis("DBSIZE") == "0");
  CHECK(pipeline({{"MULTI"}, {"SELECT", "3"}, {"INCR", "a"}, {"EXEC"}, {"GET", "a"}}) ==
        "OK | QUEUED | QUEUED | [OK, 1] | 1");
}

TEST_CASE_FIXTURE(ThreeNodes, "a write whose reply is lost is reported, and not sent again") {
  hold(2);
  CHECK(pipeline({{"INCR", "a"}, {"GET", "a"}, {"INCR", "c"}}) == "");
  reset_links(2, 1);
  hold(2, false);
  settle();
  CHECK(server(0).redis.replies() ==
        "CLUSTERDOWN The link to the owner failed after the write was sent; its outcome is unknown"
        " | CLUSTERDOWN The link to the owner failed | 1");
  CHECK(redis("GET a") == "1");
}

TEST_CASE_FIXTURE(ThreeNodes, "a stand-in session that its node drops fails one request only") {
  CHECK(redis("WATCH a") == "OK");
  CHECK(ask(2, "CONFIG SET client-output-buffer-limit 'normal 1000 0 0'") == "OK");
  CHECK(redis("SETRANGE a 5000 x") == "5001");
  CHECK(redis("GET a") == "CLUSTERDOWN The link to the owner failed");
  CHECK(redis("STRLEN a") == "5001");
}

TEST_CASE_FIXTURE(ThreeNodes, "a stand-in session is not evicted between requests") {
  // A request that is sent back unrun leaves its buffer with the session.
  CHECK(redis("GET a") == "(nil)");
  CHECK(redis("BLPOP a 0") == "");
  CHECK(ask(2, "CLUSTER LEAVE") == "OK");
  finish_moves();
  server(2).redis.disconnect();
  Engine& former_owner = server(2).engine();
  Settings tight = former_owner.settings();
  tight.maxmemory_clients = {ClientMemory::Kind::bytes, 1};
  former_owner.apply(tight);
  CHECK(former_owner.statistics().clients_evicted == 0);
}

TEST_CASE_FIXTURE(ThreeNodes,
                  "changes to two parts of one setting both reach a node that was away") {
  cut_off(2);
  CHECK(redis("CONFIG SET client-output-buffer-limit 'pubsub 1111111 0 0'") == "OK");
  CHECK(redis("CONFIG SET client-output-buffer-limit 'normal 2222222 0 0'") == "OK");
  cut_off(2, false);
  advance(2000);
  const std::string limits = ask(2, "CONFIG GET client-output-buffer-limit");
  CHECK(limits.c_str() == Contains("pubsub 1111111"));
  CHECK(limits.c_str() == Contains("normal 2222222"));
}

TEST_CASE_FIXTURE(ThreeNodes, "settings changed apart end the same everywhere") {
  cut_off(2);
  CHECK(ask(0, "CONFIG SET maxmemory-samples 7 hz 20") == "OK");
  advance(100);
  CHECK(ask(2, "CONFIG SET maxmemory-samples 9") == "OK");
  cut_off(2, false);
  advance(2000);
  for (size_t node = 0; node < 3; ++node) {
    CHECK(ask(node, "CONFIG GET maxmemory-samples") == "[maxmemory-samples, 9]");
    CHECK(ask(node, "CONFIG GET hz") == "[hz, 20]");
  }
}

TEST_CASE_FIXTURE(ThreeNodes, "CONFIG SET is answered once every reachable node has it") {
  hold(2);
  CHECK(redis("CONFIG SET maxmemory-samples 7") == "");
  hold(2, false);
  settle();
  CHECK(server(0).redis.replies() == "OK");
}

TEST_CASE("redirect routing knows database 0 only") {
  ThreeNodes nodes(3, {"--cluster-routing", "redirect"});
  CHECK(nodes.redis("GET a") == "MOVED 15495 127.0.0.1:7002");
  CHECK(nodes.redis("SET b 1") == "OK");
  CHECK(nodes.redis("SELECT 0") == "OK");
  CHECK(nodes.redis("SELECT 1") == "ERR SELECT is not allowed in cluster mode");
  CHECK(nodes.redis("MOVE b 1") == "ERR MOVE is not allowed in cluster mode");
  CHECK(nodes.redis("COPY b {b}2 DB 0") == "1");
  CHECK(nodes.redis("COPY b {b}2 REPLACE DB 1") ==
        "ERR Copying to another database is not allowed in cluster mode");
  CHECK(nodes.redis("EVAL \"return redis.pcall('SELECT', 1)\" 0").c_str() ==
        Contains("not allowed"));
  CHECK(nodes.pipeline({{"MULTI"}, {"SWAPDB", "0", "1"}, {"EXEC"}}).c_str() ==
        Contains("EXECABORT"));
  CHECK(nodes.redis("DBSIZE") == "2");
}

TEST_CASE_FIXTURE(ThreeNodes, "SCAN reads its cursor as a single server does") {
  CHECK(redis("SET b 1") == "OK");
  for (const std::string cursor : {"''", "+0", "-1"})
    CHECK(redis("SCAN " + cursor) == redis("SCAN 0"));
  CHECK(redis("SCAN x") == "ERR invalid cursor");
}

TEST_CASE("with redirect routing, a blocked client is told where its slot has gone") {
  ThreeNodes nodes(2, {"--cluster-routing", "redirect"});
  Client waiter = nodes.server(1).connect();
  CHECK(waiter("BLPOP a 0") == "");
  CHECK(nodes.ask(1, "CLUSTER LEAVE") == "OK");
  nodes.finish_moves();
  CHECK(waiter.replies() == "MOVED 15495 127.0.0.1:7000");
}

}  // namespace
}  // namespace miniredis
