#include "tests/support/transcript.hpp"

namespace miniredis {
namespace {

TEST_CASE_FIXTURE(Transcript, "a list is pushed and popped at both ends, and goes when empty") {
  CHECK(redis("LPUSHX l a") == "0");
  CHECK(redis("RPUSH l c d") == "2");
  CHECK(redis("LPUSH l b a") == "4");
  CHECK(redis("LMOVE l l LEFT RIGHT") == "a");
  CHECK(redis("RPOP l 2") == "[a, d]");
  CHECK(redis("LPOP l 0") == "[]");
  CHECK(redis("LMPOP 2 none l LEFT COUNT 9223372036854775807") == "[l, [b, c]]");
  CHECK(redis("EXISTS l") == "0");
  CHECK(redis.raw("LPOP l") == "$-1\r\n");
  CHECK(redis.raw("LPOP l 1") == "*-1\r\n");
}

TEST_CASE_FIXTURE(Transcript, "a list is searched and changed in the middle") {
  CHECK(redis("RPUSH l a 1 a 01 a") == "5");
  CHECK(redis("LPOS l a RANK -2 COUNT 0") == "[2, 0]");
  CHECK(redis("LPOS l 01 MAXLEN 3") == "(nil)");
  CHECK(redis("LINSERT l AFTER 01 b") == "6");
  CHECK(redis("LINSERT l AFTER none b") == "-1");
  CHECK(redis("LREM l -2 a") == "2");
  CHECK(redis("LSET l -1 z") == "OK");
  CHECK(redis("LSET l 4 z") == "ERR index out of range");
  CHECK(redis("LRANGE l -9223372036854775808 9223372036854775807") == "[a, 1, 01, z]");
  CHECK(redis("LTRIM l 1 -2") == "OK");
  CHECK(redis("LINDEX l -1") == "01");
  CHECK(redis("LREM l -9223372036854775808 1") == "1");
}

TEST_CASE_FIXTURE(Transcript, "rotating a list of one keeps its deadline") {
  CHECK(redis("RPUSH l a") == "1");
  CHECK(redis("EXPIRE l 100") == "1");
  CHECK(redis("RPOPLPUSH l l") == "a");
  CHECK(redis("TTL l") == "100");
}

TEST_CASE("a push that does not fit adds nothing, and pops go on") {
  Transcript server({"--maxmemory", "1mb"});
  Client& redis = server.redis;
  const std::string large(400'000, 'x');
  CHECK(redis("RPUSH l a") == "1");
  CHECK(redis.call({"RPUSH", "l", "b", large, large, large}).starts_with("OOM"));
  CHECK(redis.call({"RPUSH", "new", "b", large, large, large}).starts_with("OOM"));
  CHECK(redis("LPOP l 5") == "[a]");
  CHECK(redis("EXISTS l new") == "0");
}

}  // namespace
}  // namespace miniredis
