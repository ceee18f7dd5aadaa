#include "keyspace/engine.hpp"
#include "tests/support/filling.hpp"

namespace miniredis {
namespace {

constexpr int64_t mib = 1 << 20;

struct Limited : Transcript {
  explicit Limited(const std::string& policy = "allkeys-lru", const std::string& limit = "1mb")
      : Transcript({"--maxmemory", limit, "--maxmemory-policy", policy}) {}
};

TEST_CASE("one mebibyte is usable, and is never passed, under every evicting policy") {
  for (const char* policy :
       {"allkeys-lru", "volatile-lru", "allkeys-lfu", "volatile-lfu", "allkeys-random",
        "volatile-random", "volatile-ttl", "allkeys-adaptive", "volatile-adaptive"}) {
    CAPTURE(std::string(policy));
    Limited server(policy);
    for (int round = 0; round < 10; ++round) {
      CHECK(fill(server.redis, std::to_string(round) + ":", 250, 1000, {"EX", "1000"}) == 250);
      CHECK(server.info_number("used_memory") <= mib);
    }
    const int keys = std::stoi(server.redis("DBSIZE"));
    CHECK(keys > 900);
    CHECK(server.info_number("evicted_keys") == 2500 - keys);
  }
}

TEST_CASE("a refused write changes nothing, and the rest keeps working") {
  Limited server("noeviction");
  Client& redis = server.redis;
  redis("SET old value EX 100");
  redis("RPUSH list a");
  CHECK(fill(redis, "k", 1100, 1000) < 1100);
  const std::string large(5000, 'x');
  CHECK(redis.call({"SET", "old", large}) == oom);
  CHECK(redis.call({"APPEND", "old", large}) == oom);
  CHECK(redis.call({"MSET", "new", "1", "old", large}) == oom);
  CHECK(redis.call({"RPUSH", "list", "b", large}) == oom);
  CHECK(redis("MGET old new") == "[value, (nil)]");
  CHECK(redis("TTL old") == "100");
  CHECK(redis("LLEN list") == "1");
  CHECK(redis("EXPIRE k0 100") == "1");
  CHECK(redis("DEL k1 k2 k3 k4 k5 k6 k7 k8") == "8");
  CHECK(redis.call({"SET", "old", large}) == "OK");
  CHECK(server.info("evicted_keys") == "0");
}

TEST_CASE_FIXTURE(Transcript, "a node whose handles run out refuses writes and keeps its keys") {
  engine().store().limit_pages(3);
  const std::string pageful(40000, 'x');
  for (const char* key : {"a", "b", "c"}) CHECK(redis.call({"SET", key, pageful}) == "OK");
  const std::string full =
      "OOM command not allowed when the node holds as many entries as it can address.";
  CHECK(redis("SET d 1") == full);
  CHECK(redis("RPUSH d 1") == full);
  CHECK(redis("EXPIRE a 100") == "1");
  CHECK(redis("DEL b") == "1");
  CHECK(redis("SET d 1") == "OK");
  CHECK(redis("DBSIZE") == "3");
}

TEST_CASE_FIXTURE(Transcript, "running out of handles cuts no transaction or script halfway") {
  engine().store().limit_pages(1);
  const std::string script =
      "EVAL \"redis.call('SET', 'c', 1) return redis.call('SET', 'd', 1)\" 0";
  Client late = connect();
  for (const char* line : {"MULTI", "SET a 1", "SET b 1"}) {
    redis(line);
    late(line);
  }
  CHECK(redis("EXEC") == "[OK, OK]");
  CHECK(late("EXEC").starts_with("EXECABORT Transaction discarded because of: OOM"));
  CHECK(redis(script).starts_with("OOM"));
  CHECK(redis("DEL a b c d") == "2");
  CHECK(redis(script) == "OK");
}

TEST_CASE("a write larger than the limit evicts nothing") {
  Limited server("allkeys-lru", "8mb");
  Client& redis = server.redis;
  fill(redis, "k", 2500, 1000);
  CHECK(redis.call({"SET", "k", std::string(9 * mib, 'x')}) == oom);
  CHECK(redis("SETRANGE k 12000000 x") == oom);
  redis("MULTI");
  redis("SETRANGE k 12000000 x");
  CHECK(redis("EXEC") == "[" + oom + "]");
  CHECK(redis("DBSIZE") == "2500");
}

TEST_CASE("a write is not made room for by evicting the keys that it needs") {
  Limited server("allkeys-lru", "8mb");
  Client& redis = server.redis;
  redis.call({"SET", "big", std::string(4 * mib, 'x')});
  fill(redis, "k", 2500, 1000);
  CHECK(redis.call({"SET", "big", std::string(9 * mib, 'x')}) == oom);
  CHECK(redis("SETRANGE big 9000000 x") == oom);
  CHECK(redis("COPY big twin") == oom);
  CHECK(redis("DBSIZE") == "2501");
  CHECK(redis.call({"APPEND", "big", std::string(2 * mib, 'x')}) == std::to_string(6 * mib));
  CHECK(surviving(redis, "k", 2500) > 1000);
}

TEST_CASE("a transaction or script is charged for what it adds, not for its length") {
  Limited server("allkeys-lru", "8mb");
  Client& redis = server.redis;
  fill(redis, "k", 2500, 1000);
  redis("MULTI");
  for (int i = 0; i < 90; ++i) redis.send({"SET", "one", std::string(100000, 'x')});
  for (int i = 0; i < 9000; ++i) redis.send({"INCR", "counter"});
  CHECK(redis("EXEC").ends_with(", 9000]"));
  CHECK(redis.call({"EVAL", "return #ARGV[1]", "0", std::string(8000000, 'x')}) == "8000000");
  CHECK(server.info("evicted_keys") == "0");
}

TEST_CASE("a transaction cannot add more than the whole limit") {
  Limited server("noeviction", "8mb");
  server.redis("MULTI");
  server.redis("SETRANGE a 7000000 x");
  server.redis("SETRANGE b 7000000 x");
  CHECK(server.redis("EXEC") == "[7000001, " + oom + "]");
}

TEST_CASE("a full namespace refuses scripts' writes, and can still be read from") {
  Transcript server({}, R"(
    [[namespace]]
    name = "jobs"
    prefix = "q:"
    maxmemory = "100kb"
  )");
  Client& redis = server.redis;
  redis("SADD q:set member");
  fill(redis, "q:", 6000, 10);
  CHECK(redis
            .call({"EVAL", "return redis.call('rpush', 'q:list', ARGV[1])", "0",
                   std::string(500, 'x')})
            .starts_with("OOM"));
  CHECK(redis("SUNIONSTORE copy q:set") == "1");
  CHECK(redis("EVAL \"return redis.call('set', KEYS[2], redis.call('get', KEYS[1]))\" 2 q:1 c") ==
        "OK");
}

TEST_CASE("a transaction is checked when queueing and again at EXEC") {
  Limited server("noeviction");
  Client& redis = server.redis;
  Client other = server.connect();
  redis("MULTI");
  CHECK(redis.call({"SET", "a", std::string(5000, 'x')}) == "QUEUED");
  fill(other, "k", 1100, 1000);
  CHECK(redis("EXEC") == "EXECABORT Transaction discarded because of: " + oom);
  redis("MULTI");
  CHECK(redis.call({"SET", "a", std::string(5000, 'x')}) == oom);
  CHECK(redis("EXEC") == "EXECABORT Transaction discarded because of previous errors.");
}

TEST_CASE("keys in use outlast a flood of new ones") {
  for (const char* policy : {"allkeys-lru", "allkeys-lfu", "allkeys-adaptive"}) {
    CAPTURE(std::string(policy));
    Limited server(policy);
    fill(server.redis, "hot", 100, 1000);
    for (int round = 0; round < 30; ++round) {
      surviving(server.redis, "hot", 100, "TOUCH");
      fill(server.redis, std::to_string(round) + ":", 100, 1000);
    }
    CHECK(surviving(server.redis, "hot", 100) >= 98);
  }
}

TEST_CASE("volatile-ttl takes the soonest deadline as it is now") {
  Limited server("volatile-ttl");
  fill(server.redis, "renewed", 300, 1000, {"EX", "10"});
  fill(server.redis, "soon", 300, 1000, {"EX", "100"});
  for (int i = 0; i < 300; ++i) server.redis("EXPIRE renewed" + std::to_string(i) + " 1000");
  CHECK(fill(server.redis, "lasting", 600, 1000) == 600);
  CHECK(surviving(server.redis, "renewed", 300) == 300);
  CHECK(surviving(server.redis, "soon", 300) < 150);
}

TEST_CASE("a volatile policy finds its few keys, and refuses only when they are gone") {
  Limited server("volatile-lru");
  fill(server.redis, "volatile", 20, 1000, {"EX", "1000"});
  const int stored = fill(server.redis, "lasting", 40000, 10);
  CHECK(stored < 40000);
  CHECK(server.redis("DBSIZE") == std::to_string(stored));
}

TEST_CASE_FIXTURE(Transcript, "lowering the limit evicts with no traffic") {
  fill(redis, "k", 6000, 1000);
  CHECK(redis("CONFIG SET maxmemory-policy allkeys-lru maxmemory 1mb") == "OK");
  CHECK(info_number("used_memory") <= mib);
  CHECK(info_number("used_memory") > mib * 9 / 10);
}

TEST_CASE("expired keys are reclaimed before any live one is evicted or refused") {
  for (const char* policy : {"allkeys-lru", "noeviction"}) {
    Limited server(policy, "6mb");
    fill(server.redis, "live", 2500, 1000);
    fill(server.redis, "brief", 3000, 1000, {"PX", "5"});
    server.clock.advance(10);
    CHECK(fill(server.redis, "new", 2500, 1000) == 2500);
    CHECK(server.info("evicted_keys") == "0");
  }
}

TEST_CASE_FIXTURE(Transcript, "due keys go within two ticks, however many others there are") {
  fill(redis, "hour", 20000, 1, {"EX", "3600"});
  fill(redis, "brief", 200, 1, {"PX", "30"});
  advance(30 + 200);
  CHECK(redis("DBSIZE") == "20000");
  CHECK(info("expired_keys") == "200");
}

TEST_CASE_FIXTURE(Transcript, "hz sets the time between ticks") {
  CHECK(redis("CONFIG SET hz 1") == "OK");
  redis("SET brief 1 PX 10");
  advance(900);
  CHECK(redis("DBSIZE") == "1");
  CHECK(redis("CONFIG SET hz 100") == "OK");
  advance(20);
  CHECK(redis("DBSIZE") == "0");
}

TEST_CASE_FIXTURE(Limited, "a key's history stays sane across changes of policy") {
  fill(redis, "k", 900, 1000);
  advance(3000);
  CHECK(redis("CONFIG SET maxmemory-policy allkeys-lfu") == "OK");
  CHECK(redis("OBJECT FREQ k1") == "5");
  redis("GET k2");
  CHECK(redis("CONFIG SET maxmemory-policy allkeys-lru") == "OK");
  CHECK(redis("OBJECT IDLETIME k1") == "3");
  CHECK(redis("OBJECT IDLETIME k2") == "0");
  CHECK(redis("DBSIZE") == "900");
}

TEST_CASE("a namespace keeps a queue safe beside a cache") {
  Transcript server({}, R"(
    maxmemory = "2mb"
    maxmemory-policy = "allkeys-lru"
    [[namespace]]
    name = "jobs"
    prefix = "q:"
    maxmemory = "512kb"
    maxmemory-policy = "noeviction"
    [[namespace]]
    name = "pages"
    prefix = "page:"
    maxmemory = "256kb"
  )");
  Client& redis = server.redis;
  CHECK(fill(redis, "q:early", 300, 1000) == 300);
  CHECK(fill(redis, "cache", 4000, 1000) == 4000);
  CHECK(surviving(redis, "q:early", 300) == 300);

  const int late = fill(redis, "q:late", 300, 1000);
  CHECK(late > 150);
  CHECK(late < 220);
  CHECK(redis("CONFIG SET namespace.jobs.maxmemory 1mb") == "OK");
  CHECK(fill(redis, "q:late", 300, 1000) == 300);

  CHECK(fill(redis, "page:", 1000, 1000) == 1000);
  CHECK(surviving(redis, "page:", 1000) <= 256);
  CHECK(surviving(redis, "cache", 4000) > 1000);

  CHECK(redis("CONFIG SET namespace.jobs.maxmemory 100kb namespace.jobs.maxmemory-policy "
              "allkeys-lru") == "OK");
  CHECK(surviving(redis, "q:late", 300) + surviving(redis, "q:early", 300) <= 100);
}

}  // namespace
}  // namespace miniredis
