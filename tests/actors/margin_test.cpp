#include "keyspace/engine.hpp"
#include "protocol/inline_command.hpp"
#include "tests/support/filling.hpp"

namespace miniredis {
namespace {

constexpr int64_t limit = 1 << 20;
constexpr int64_t margin = int64_t{256} * 1024;

enum class Route : uint8_t { direct, transaction, script, declared_script };
constexpr Route routes[] = {Route::direct, Route::transaction, Route::script,
                            Route::declared_script};

bool is_refusal(const std::string& reply) { return reply.find("OOM") != std::string::npos; }

/// A noeviction server, whose limit is its own or that of the namespace that has all its keys.
struct Queue : Transcript {
  explicit Queue(bool in_namespace = false)
      : Transcript({}, in_namespace ? "[[namespace]]\nname = 'jobs'\ndb = 0\nmaxmemory = '1mb'"
                                    : "maxmemory = '1mb'"),
        in_namespace_(in_namespace) {}

  void fill_up() {
    fill(redis, "large", 110, 10'000);
    fill(redis, "small", 400, 100);
    fill(redis, "tiny", 100, 1);
    REQUIRE(redis("SET one-more value") == oom);
  }

  int64_t used() {
    return in_namespace_ ? static_cast<int64_t>(engine().store().used_bytes(1))
                         : info_number("used_memory");
  }

  void repeat(int count, const std::vector<std::string>& words) {
    for (int i = 0; i < count; ++i) redis.send(words);
    redis.replies();
  }

  /// Limits the keys to so little that they are past the margin too.
  void lower_limit() {
    REQUIRE(redis(in_namespace_ ? "CONFIG SET namespace.jobs.maxmemory 300kb"
                                : "CONFIG SET maxmemory 300kb") == "OK");
  }

  std::string run(Route route, const std::string& line) {
    std::vector<std::string> words = split_inline_command(line).value();
    if (route == Route::direct) return redis.call(words);
    if (route == Route::transaction) {
      redis("MULTI");
      const std::string queued = redis.call(words);
      const std::string reply = redis("EXEC");
      if (queued != "QUEUED") return queued;
      return reply.starts_with('[') ? reply.substr(1, reply.size() - 2) : reply;
    }
    const std::string shebang = route == Route::declared_script ? "#!lua\n" : "";
    words.insert(words.begin(), {"EVAL", shebang + "return redis.call(unpack(ARGV))", "0"});
    return redis.call(words);
  }

 private:
  bool in_namespace_;
};

template <class Test>
void by_every_route(Test test) {
  for (const bool in_namespace : {false, true}) {
    for (const Route route : routes) {
      CAPTURE(in_namespace);
      CAPTURE(static_cast<int>(route));
      Queue server(in_namespace);
      test(server, route);
    }
  }
}

TEST_CASE("a full server moves and consumes data, until it is past the margin") {
  by_every_route([](Queue& server, Route route) {
    for (const char* line : {"RPUSH wait a b c d e", "SADD set a b", "XADD s 1 f v", "XADD s 2 f v",
                             "XGROUP CREATE s g 0", "SET k v", "SET l v"}) {
      server.redis(line);
    }
    server.fill_up();
    CHECK(server.run(route, "LMOVE wait active LEFT RIGHT") == "a");
    CHECK(server.run(route, "RPOPLPUSH wait active") == "e");
    CHECK(server.run(route, "SMOVE set other a") == "1");
    CHECK(server.run(route, "RENAME k a-longer-name") == "OK");
    CHECK(server.run(route, "XREADGROUP GROUP g ann COUNT 1 STREAMS s >") ==
          "[[s, [[1-0, [f, v]]]]]");
    CHECK(server.run(route, "XCLAIM s g bob 0 1 JUSTID") == "[1-0]");
    CHECK(server.run(route, "XAUTOCLAIM s g cy 0 0 JUSTID") == "[0-0, [1-0], []]");
    CHECK(server.run(route, "XGROUP CREATECONSUMER s g di") == "1");
    CHECK(server.run(route, "XGROUP CREATE s g 0").starts_with("BUSYGROUP"));
    CHECK(is_refusal(server.run(route, "RPUSH wait f")));

    server.lower_limit();
    for (const char* line : {"LMOVE wait new LEFT RIGHT", "RPOPLPUSH wait new", "SMOVE set new b",
                             "RENAME l a-longer-name-too", "XREADGROUP GROUP g ann STREAMS s >",
                             "XREADGROUP GROUP g new STREAMS s 0", "XCLAIM s g new 0 1",
                             "XAUTOCLAIM s g new 0 0", "XGROUP CREATECONSUMER s g new"}) {
      CHECK_MESSAGE(is_refusal(server.run(route, line)), std::string(line));
    }
    CHECK(server.redis("EXISTS new") == "0");
    // Such a script does not start on a server that is so far over.
    if (route == Route::declared_script) return;
    CHECK(server.run(route, "RENAME l m") == "OK");
    CHECK(server.run(route, "XREADGROUP GROUP g cy STREAMS s 0") == "[[s, [[1-0, [f, v]]]]]");
    CHECK(server.run(route, "XACK s g 1") == "1");
    CHECK(server.run(route, "EXPIRE m 100") == "1");
    CHECK(server.run(route, "LPOP wait") == "b");
  });
}

TEST_CASE("a limit of one byte refuses replacements too, but not deletes") {
  Queue server;
  server.redis("SET k v");
  server.redis("MULTI");
  server.redis("SET k w");
  server.connect()("CONFIG SET maxmemory 1");
  CHECK(is_refusal(server.redis("EXEC")));
  for (const Route route : routes) CHECK(is_refusal(server.run(route, "SET k w")));
  CHECK(server.redis("GETDEL k") == "v");
}

TEST_CASE("groups that never acknowledge stop at the margin, and go on once they do") {
  by_every_route([](Queue& server, Route route) {
    server.repeat(2000, {"XADD", "s", "1-*", "f", "v"});
    for (int group = 0; group < 16; ++group)
      server.redis("XGROUP CREATE s g" + std::to_string(group) + " 0");
    std::string reply;
    for (int group = 0; group < 16; ++group) {
      reply = server.run(route, "XREADGROUP GROUP g" + std::to_string(group) + " c STREAMS s >");
      CHECK(server.used() <= limit + margin);
    }
    CHECK(is_refusal(reply));
    CHECK(server.used() > limit + margin * 3 / 4);
    std::string acknowledgement = "XACK s g0";
    for (int i = 0; i < 100; ++i) acknowledgement += " 1-" + std::to_string(i);
    CHECK(server.run(route, acknowledgement) == "100");
    CHECK(server.run(route, "XREADGROUP GROUP g15 c COUNT 1 STREAMS s >") ==
          "[[s, [[1-0, [f, v]]]]]");
  });
}

TEST_CASE("a client that is woken has the margin, and no more") {
  for (const bool in_namespace : {false, true}) {
    Queue server(in_namespace);
    Client worker = server.connect();
    Client reader = server.connect();
    for (const char* line : {"RPUSH a 1", "RPUSH b 2", "XGROUP CREATE s g 0 MKSTREAM",
                             "XADD t 1 f v", "XGROUP CREATE t g 0"}) {
      server.redis(line);
    }
    server.fill_up();
    CHECK(worker("BRPOPLPUSH w active 0") == "");
    CHECK(server.redis("RENAME a w") == "OK");
    CHECK(worker.replies() == "1");

    server.lower_limit();
    CHECK(worker("BLMOVE w active LEFT LEFT 0") == "");
    CHECK(reader("XREADGROUP GROUP g c BLOCK 0 STREAMS s >") == "");
    CHECK(server.redis("RENAME b w") == "OK");
    CHECK(server.redis("RENAME t s") == "OK");
    CHECK(worker.replies() == oom);
    CHECK(reader.replies() == oom);
    CHECK(server.redis("LLEN w") == "1");
  }
}

TEST_CASE("eviction repays what moves and deliveries add") {
  Transcript server({"--maxmemory", "1mb", "--maxmemory-policy", "volatile-lru"});
  Client& redis = server.redis;
  for (int i = 0; i < 2000; ++i) redis.send({"XADD", "s", "*", "f", "v"});
  for (int group = 0; group < 5; ++group) redis("XGROUP CREATE s g" + std::to_string(group) + " 0");
  fill(redis, "cached", 1100, 1000, {"EX", "100"});
  for (int group = 0; group < 5; ++group) {
    const std::string name = "g" + std::to_string(group);
    redis("XREADGROUP GROUP " + name + " c STREAMS s >");
    CHECK(redis("XPENDING s " + name).starts_with("[2000,"));
    CHECK(server.info_number("used_memory") <= limit);
  }
}

TEST_CASE("keys move into a namespace only as far as its margin") {
  Transcript server({}, "[[namespace]]\nname = 'jobs'\ndb = 1\nmaxmemory = '1mb'");
  Client& redis = server.redis;
  redis("SETRANGE fits 1100000 x");
  redis("SETRANGE fits-no-more 150000 x");
  redis("SETRANGE more 150000 x");
  CHECK(redis("SWAPDB 0 1") == oom);
  CHECK(redis("DEL fits") == "1");
  redis("SETRANGE fits 1000000 x");
  CHECK(redis("MOVE fits 1") == "1");
  CHECK(redis("MOVE more 1") == "1");
  CHECK(redis("MOVE fits-no-more 1") == oom);
  CHECK(redis("SWAPDB 0 1") == "OK");
}

TEST_CASE("a write that frees what it adds works when full") {
  by_every_route([](Queue& server, Route route) {
    const std::string text(100, 'x');
    for (const char* key : {"a", "b", "c", "d", "e", "f"})
      server.redis.call({"SET", key, text, "EX", "1000"});
    for (const char* line : {"SET n 10", "HSET h f 10 g long-value", "RPUSH l long-value",
                             "ZADD z 1 m", "GEOADD g 1 1 m", "SADD set m"}) {
      server.redis(line);
    }
    server.fill_up();
    for (const char* line :
         {"SET a short", "GETSET b short", "SETEX c 1000 short", "MSET d short new value",
          "SETRANGE e 90 within", "SETBIT e 9 1", "BITFIELD e INCRBY u8 0 1", "INCR n",
          "DECRBY n 1", "INCRBYFLOAT n 1", "SET n 12 KEEPTTL", "SETNX n 1", "HSET h g short",
          "HINCRBY h f 1", "LSET l 0 short", "ZADD z 2.5 m", "ZINCRBY z 1 m", "GEOADD g 2 2 m",
          "SADD set m"}) {
      // What the last one freed is taken again.
      fill(server.redis, line, 20, 1);
      CHECK_MESSAGE(!is_refusal(server.run(route, line)), std::string(line));
    }
    fill(server.redis, "last", 20, 1);
    CHECK(is_refusal(server.run(route, "SET f " + text + text)));
    CHECK(is_refusal(server.run(route, "HSET h g " + text)));
    CHECK(is_refusal(server.run(route, "ZADD z 1 new")));
    CHECK(server.redis("MGET a b c d n") == "[short, short, short, short, 12]");
    CHECK(server.redis("TTL a") == "-1");
  });
}

TEST_CASE("a server full of keys with TTLs can shorten each and drop its TTL") {
  Queue server;
  const int stored = fill(server.redis, "k", 9000, 100, {"EX", "1000"});
  REQUIRE(stored < 9000);
  CHECK(fill(server.redis, "k", stored, 99) == stored);
  CHECK(server.used() <= limit + margin);
}

TEST_CASE("a stream that fills the server can be capped by XADD") {
  for (const char* trim : {"MAXLEN 100", "MAXLEN ~ 100", "MINID 1-500", "MINID ~ 1-500"}) {
    CAPTURE(std::string(trim));
    by_every_route([&](Queue& server, Route route) {
      const std::string value(1000, 'v');
      server.repeat(1200, {"XADD", "s", "1-*", "f", value});
      REQUIRE(is_refusal(server.run(route, "XADD s MAXLEN 5000 2-0 f " + value)));
      CHECK(server.run(route, "XADD s " + std::string(trim) + " 2-0 f " + value) == "2-0");
      CHECK(server.used() < limit * 3 / 4);
    });
  }
}

TEST_CASE("a stream at its cap keeps taking entries on a full server") {
  for (const std::string trim : {"MAXLEN 200", "MAXLEN ~ 200"}) {
    by_every_route([&](Queue& server, Route route) {
      server.repeat(200, {"XADD", "s", "1-*", "f", "some value"});
      server.fill_up();
      for (int i = 0; i < 150; ++i)
        REQUIRE(!is_refusal(server.run(route, "XADD s " + trim + " 1-* f 'more value'")));
      fill(server.redis, "last", 200, 1);
      CHECK(is_refusal(server.run(route, "XADD s " + trim + " 1-* f " + std::string(9000, 'x'))));
    });
  }
}

TEST_CASE("a queue's scripts fill it no further than the limit, and then drain it") {
  for (const std::string shebang : {"", "#!lua\n"}) {
    Queue server;
    const auto eval = [&](const char* script, const std::string& argument = "") {
      return server.redis.call({"EVAL", shebang + script, "0", argument});
    };
    const char* add = R"(
      local id = redis.call('INCR', 'id')
      redis.call('HSET', 'job:' .. id, 'data', ARGV[1])
      redis.call('XADD', 'events', 'MAXLEN', '~', 100, '*', 'added', id)
      return redis.call('LPUSH', 'wait', id))";
    const char* take = R"(
      local id = redis.call('RPOPLPUSH', 'wait', 'active')
      redis.call('SET', 'lock:' .. id, 'token', 'PX', 30000)
      redis.call('HINCRBY', 'job:' .. id, 'attempts', 1)
      redis.call('XADD', 'events', 'MAXLEN', '~', 100, '*', 'active', id)
      return id)";
    const char* renew = "return redis.call('SET', 'lock:' .. ARGV[1], 'token', 'PX', 30000)";
    const char* finish = R"(
      redis.call('DEL', 'lock:' .. ARGV[1], 'job:' .. ARGV[1])
      return redis.call('LREM', 'active', -1, ARGV[1]))";

    int jobs = 0;
    for (int i = 0; i < 300; ++i) jobs += is_refusal(eval(add, std::string(5000, 'x'))) ? 0 : 1;
    CHECK(jobs < 300);
    CHECK(server.used() < limit + 20'000);
    CHECK(server.redis("GET id") == std::to_string(jobs));
    for (int id = 1; id <= jobs; ++id) {
      REQUIRE(eval(take) == std::to_string(id));
      REQUIRE(eval(renew, std::to_string(id)) == "OK");
    }
    for (int id = 1; id <= jobs; ++id) REQUIRE(eval(finish, std::to_string(id)) == "1");
    CHECK(eval(add) == "1");
  }
}

TEST_CASE("large writes in transactions and scripts stop at the margin, and small ones do not") {
  for (const bool in_namespace : {false, true}) {
    Queue server(in_namespace);
    Client& redis = server.redis;
    redis("SETRANGE big 600000 x");
    redis("MULTI");
    for (const char* line : {"SET a 1", "COPY big copy", "SETRANGE wide 700000 x", "SET b 2"})
      redis(line);
    CHECK(redis("EXEC") == "[OK, " + oom + ", " + oom + ", OK]");

    for (int i = 0; i < 20; ++i) {
      redis.call({"EVAL", "redis.call('DEL', 'a') return redis.call('SETRANGE', KEYS[1], 1e5, 'x')",
                  "1", "k" + std::to_string(i)});
    }
    CHECK(server.used() <= limit + margin);
    CHECK(redis.call({"EVAL",
                      "redis.call('DEL', 'a') for i = 1, 200 do "
                      "redis.call('RPUSH', 'l', string.rep('x', 1000)) end return 1",
                      "0"}) == "1");
    CHECK(is_refusal(redis.call(
        {"EVAL", "redis.call('DEL', 'a') for i = 1, 999 do redis.call('SETRANGE', i, 5e4, 'x') end",
         "0"})));
    CHECK(server.used() < 3 * limit);
  }
}

TEST_CASE("a large write in a transaction goes ahead if eviction can make up for it") {
  Transcript server({"--maxmemory", "2mb", "--maxmemory-policy", "allkeys-lru"});
  fill(server.redis, "cached", 2200, 1000);
  server.redis("MULTI");
  server.redis("SETRANGE wide 999999 x");
  CHECK(server.redis("EXEC") == "[1000000]");
  CHECK(server.info_number("used_memory") <= 2 * limit);
}

}  // namespace
}  // namespace miniredis
