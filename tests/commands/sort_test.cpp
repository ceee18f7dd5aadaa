#include "tests/support/transcript.hpp"

namespace miniredis {
namespace {

TEST_CASE_FIXTURE(Transcript, "SORT orders by number or by bytes, within a LIMIT") {
  redis("RPUSH k 10 9 1e1 -2.5");
  CHECK(redis("SORT k") == "[-2.5, 9, 10, 1e1]");
  CHECK(redis("SORT k DESC LIMIT 1 2") == "[10, 9]");
  CHECK(redis("SORT_RO k ALPHA") == "[-2.5, 10, 1e1, 9]");
  CHECK(redis("SORT k LIMIT 3 9223372036854775807") == "[1e1]");
  CHECK(redis("SORT k LIMIT 9223372036854775807 9223372036854775807") == "[]");
  CHECK(redis("SORT k BY nosort DESC LIMIT 1 2") == "[1e1, 9]");
  redis("RPUSH k 1e999");
  CHECK(redis("SORT k") == "ERR One or more scores can't be converted into double");
  CHECK(redis("SORT_RO k STORE other") == "ERR syntax error");
}

TEST_CASE_FIXTURE(Transcript, "BY and GET reach strings and hash fields") {
  redis("SADD ids a b c");
  redis("MSET age:a 30 age:b 4");
  redis("HSET user:a name Ann zip 900");
  redis("HSET user:b name Bo zip 1000");
  CHECK(redis("SORT ids BY age:* GET # GET user:*->name") == "[c, (nil), b, Bo, a, Ann]");
  CHECK(redis("SORT ids BY user:*->zip ALPHA DESC") == "[a, b, c]");
  CHECK(redis("SORT ids GET user:* GET age:*->x LIMIT 0 1 ALPHA") == "[(nil), (nil)]");
}

TEST_CASE_FIXTURE(Transcript, "STORE replaces the destination, which may be the source") {
  redis("SADD k pear apple");
  redis("EXPIRE k 100");
  CHECK(redis("SORT k BY nosort GET # GET missing:* STORE k") == "4");
  CHECK(redis("LRANGE k 0 -1") == "[apple, , pear, ]");
  CHECK(redis("TTL k") == "-1");
  CHECK(redis("SORT missing STORE k") == "0");
  CHECK(redis("EXISTS k") == "0");
}

TEST_CASE("a result that is too large is refused and stores nothing") {
  Transcript server({"--maxmemory", "2mb", "--proto-max-bulk-len", "4mb"});
  Client& redis = server.redis;
  redis("SETRANGE long:1 900000 x");
  redis("RPUSH k 1 1 1");
  redis("SET target old");
  CHECK(redis("SORT k GET long:* STORE target").starts_with("OOM"));
  // It stops at maxmemory, short of proto-max-bulk-len.
  CHECK(redis("SORT k GET long:* GET long:* STORE target").starts_with("OOM"));
  CHECK(redis("GET target") == "old");
  CHECK(redis("SORT k GET long:* GET long:*") ==
        "ERR result exceeds maximum allowed size (proto-max-bulk-len)");
}

}  // namespace
}  // namespace miniredis
