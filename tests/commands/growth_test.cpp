#include "tests/support/filling.hpp"

namespace miniredis {
namespace {

using Line = std::vector<std::string>;

struct NearlyFull : Transcript {
  explicit NearlyFull(const char* policy)
      : Transcript({"--maxmemory", "2mb", "--maxmemory-policy", policy}) {
    for (const char* line :
         {"SET string x", "RPUSH list x", "HSET hash f x", "XADD stream 5 f x"}) {
      redis(line);
    }
    REQUIRE(fill(redis, "cached", 1500, 1000) == 1500);
  }

  /// Every way of adding something large to a key.
  std::vector<Line> writes_to(const std::string& key) const {
    return {{"LPUSH", key, large},        {"RPUSH", key, large},
            {"HSET", key, "f", large},    {"HMSET", key, "f", large},
            {"HSETNX", key, "f", large},  {"HINCRBY", key, large, "1"},
            {"SADD", key, large},         {"HINCRBYFLOAT", key, large, "1"},
            {"ZADD", key, "1", large},    {"GEOADD", key, "1", "1", large},
            {"ZINCRBY", key, "1", large}, {"XADD", key, "*", "f", large}};
  }

  const std::string large = std::string(1'000'000, 'x');
};

TEST_CASE("a write that fails, or has nothing to do, evicts no key") {
  NearlyFull server("allkeys-lru");
  Client& redis = server.redis;
  const std::string& large = server.large;
  for (const Line& line : server.writes_to("string")) {
    CHECK_MESSAGE(redis.call(line).starts_with("WRONGTYPE"), line[0]);
  }
  CHECK(redis.call({"LPUSHX", "missing", large}) == "0");
  CHECK(redis.call({"LSET", "list", "1", large}) == "ERR index out of range");
  CHECK(redis.call({"LINSERT", "list", "AFTER", "missing", large}) == "-1");
  CHECK(redis.call({"HSETNX", "hash", "f", large}) == "0");
  CHECK(redis.call({"ZADD", "missing", "XX", "1", large}) == "0");
  CHECK(redis.call({"XADD", "stream", "4", "f", large}).starts_with("ERR The ID"));
  CHECK(server.info("evicted_keys") == "0");
}

TEST_CASE("a write to a collection is refused if its arguments do not fit") {
  NearlyFull server("noeviction");
  Client& redis = server.redis;
  const std::string& large = server.large;
  for (const Line& line : server.writes_to("new")) CHECK_MESSAGE(redis.call(line) == oom, line[0]);
  CHECK(redis.call({"LPUSHX", "list", large}) == oom);
  CHECK(redis.call({"RPUSHX", "list", large}) == oom);
  CHECK(redis.call({"LSET", "list", "0", large}) == oom);
  CHECK(redis.call({"LINSERT", "list", "AFTER", "x", large}) == oom);
  CHECK(redis("LRANGE list 0 -1") == "[x]");
  CHECK(redis("EXISTS new") == "0");
}

}  // namespace
}  // namespace miniredis
