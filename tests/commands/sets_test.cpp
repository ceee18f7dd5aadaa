#include <set>

#include "tests/support/transcript.hpp"

namespace miniredis {
namespace {

std::string add_numbered(Client& redis, const std::string& key, int first, int count) {
  std::vector<std::string> words{"SADD", key};
  for (int i = first; i < first + count; ++i) words.push_back("m" + std::to_string(i) + ".");
  return redis.call(words);
}

/// Of a reply that lists members made by `add_numbered`.
size_t count_different(const std::string& reply) {
  std::set<std::string> members;
  for (size_t at = reply.find('m'); at != std::string::npos; at = reply.find('m', at + 1)) {
    members.insert(reply.substr(at, reply.find('.', at) - at));
  }
  return members.size();
}

TEST_CASE_FIXTURE(Transcript, "a small set of integers is in ascending order") {
  CHECK(redis("SADD s 70000 -1 5 5") == "3");
  CHECK(redis("SMEMBERS s") == "[-1, 5, 70000]");
  CHECK(redis("SMISMEMBER s 5 05") == "[1, 0]");
  CHECK(redis("SMOVE s s 5") == "1");
  CHECK(redis("SMOVE s t 5") == "1");
  CHECK(redis("SUNION s t none") == "[-1, 5, 70000]");
  CHECK(redis("SPOP t") == "5");
  CHECK(redis("SPOP s 2") == "[-1, 70000]");
  CHECK(redis("EXISTS s t") == "0");
}

TEST_CASE_FIXTURE(Transcript, "large sets combine, also into one of themselves") {
  CHECK(add_numbered(redis, "a", 0, 1000) == "1000");
  CHECK(add_numbered(redis, "b", 700, 600) == "600");
  CHECK(add_numbered(redis, "c", 0, 10) == "10");
  CHECK(count_different(redis("SINTER a b")) == 300);
  CHECK(redis("SINTERCARD 2 a b LIMIT 7") == "7");
  CHECK(redis("SDIFFSTORE d a b c c none") == "690");
  CHECK(redis("EXPIRE a 100") == "1");
  CHECK(redis("SUNIONSTORE a a b") == "1300");
  CHECK(redis("TTL a") == "-1");
  CHECK(redis("SINTERSTORE a b c") == "0");
  CHECK(redis("EXISTS a") == "0");
}

TEST_CASE_FIXTURE(Transcript, "a positive count picks different members") {
  CHECK(add_numbered(redis, "s", 0, 1000) == "1000");
  for (const size_t count : {0, 1, 300, 900, 1000}) {
    CHECK(count_different(redis("SRANDMEMBER s " + std::to_string(count))) == count);
  }
  CHECK(count_different(redis("SPOP s 400")) == 400);
  CHECK(redis("SCARD s") == "600");
}

TEST_CASE("a result that does not fit leaves the destination as it was") {
  Transcript server({"--maxmemory", "1mb"});
  Client& redis = server.redis;
  CHECK(redis.call({"SADD", "large", std::string(600'000, 'x')}) == "1");
  CHECK(redis("SADD target old") == "1");
  CHECK(redis("SUNIONSTORE target large").starts_with("OOM"));
  CHECK(redis("SMEMBERS target") == "[old]");
}

TEST_CASE_FIXTURE(Transcript, "too many picks are refused before the reply is made") {
  // A reply that was begun would pass this limit, and cost the client its connection.
  REQUIRE(redis("CONFIG SET client-output-buffer-limit 'normal 1mb 0 0'") == "OK");
  redis("SADD s a b");
  redis("HSET h a 1 b 2");
  redis("ZADD z 1 a 2 b");
  redis.call({"SADD", "long", std::string(100'000, 'x'), "a"});
  for (const char* command :
       {"SRANDMEMBER s -80000000", "HRANDFIELD h -80000000", "HRANDFIELD h -40000000 WITHVALUES",
        "ZRANDMEMBER z -80000000", "ZRANDMEMBER z -40000000 WITHSCORES", "SRANDMEMBER long -20000",
        "SRANDMEMBER s -9223372036854775807"}) {
    CAPTURE(command);
    CHECK(redis(command).ends_with("the reply would exceed proto-max-bulk-len"));
  }
}

TEST_CASE_FIXTURE(Transcript, "picks that just fit are sent") {
  REQUIRE(redis("CONFIG SET proto-max-bulk-len 1mb") == "OK");
  redis.call({"SADD", "s", std::string(1015, 'x')});
  CHECK(redis.raw("SRANDMEMBER s -1023").size() == 1023 * 1024 + 7);
  CHECK(redis("SRANDMEMBER s -1025").starts_with("ERR value is out of range"));
}

}  // namespace
}  // namespace miniredis
