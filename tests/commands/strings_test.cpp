#include "tests/support/transcript.hpp"

namespace miniredis {
namespace {

TEST_CASE_FIXTURE(Transcript, "a lock frees itself when it expires") {
  CHECK(redis("SET lock a NX PX 500") == "OK");
  CHECK(redis("SET lock b NX") == "(nil)");
  advance(500);
  CHECK(redis("GET lock") == "a");
  advance(1);
  CHECK(redis("SET lock b NX") == "OK");
}

TEST_CASE_FIXTURE(Transcript, "SET's options combine, repeat and conflict") {
  CHECK(redis("SET k 1 XX GET") == "(nil)");
  CHECK(redis("SET k 1 nx NX GET EX 1 EX 10") == "(nil)");
  CHECK(redis("SET k 2 NX GET") == "1");
  CHECK(redis("SET k 3 KEEPTTL GET") == "1");
  CHECK(redis("SET k 4 NX XX") == "ERR syntax error");
  CHECK(redis("SET k 4 EX 1 KEEPTTL") == "ERR syntax error");
  CHECK(redis("SET k 4 EX") == "ERR syntax error");
  CHECK(redis("SET k 4 EX 0") == "ERR invalid expire time in 'set' command");
  CHECK(redis("PSETEX k 9223372036854775807 4") == "ERR invalid expire time in 'psetex' command");
  advance(9000);
  CHECK(redis("GET k") == "3");
  advance(1001);
  CHECK(redis("GET k") == "(nil)");
}

TEST_CASE_FIXTURE(Transcript, "GETEX reads its time only for a key that exists") {
  CHECK(redis("GETEX k EX 0") == "(nil)");
  CHECK(redis("SETEX k 1 v") == "OK");
  CHECK(redis("GETEX k EX 0") == "ERR invalid expire time in 'getex' command");
  CHECK(redis("GETEX k PERSIST") == "v");
  advance(2000);
  CHECK(redis("GETEX k PXAT 1") == "v");
  CHECK(redis("GETDEL k") == "(nil)");
}

TEST_CASE_FIXTURE(Transcript, "MSETNX stores all or nothing") {
  CHECK(redis("MSET a 1 b 2") == "OK");
  CHECK(redis("MSETNX c 3 b 4") == "0");
  CHECK(redis("MSETNX c 3 d") == "ERR wrong number of arguments for 'msetnx' command");
  CHECK(redis("MGET a b c") == "[1, 2, (nil)]");
}

TEST_CASE_FIXTURE(Transcript, "counters keep their deadline and never wrap") {
  CHECK(redis("SET n 9223372036854775806 PX 100") == "OK");
  CHECK(redis("INCR n") == "9223372036854775807");
  CHECK(redis("INCR n") == "ERR increment or decrement would overflow");
  CHECK(redis("DECRBY n -9223372036854775808") == "ERR decrement would overflow");
  advance(101);
  CHECK(redis("INCRBYFLOAT n 10.5") == "10.5");
  CHECK(redis("INCRBYFLOAT n inf") == "ERR increment would produce NaN or Infinity");
  CHECK(redis("DECR n") == "ERR value is not an integer or out of range");
}

TEST_CASE_FIXTURE(Transcript, "a string grows out of its slot and keeps its bytes") {
  std::string expected;
  for (char letter = 'a'; letter <= 'z'; ++letter) {
    expected.append(1500, letter);
    CHECK(redis.call({"APPEND", "log", std::string(1500, letter)}) ==
          std::to_string(expected.size()));
  }
  CHECK(redis("SETRANGE log 90000 end") == "90003");
  expected.resize(90000);
  CHECK(redis("GET log") == expected + "end");
  CHECK(redis("GETRANGE log -2 99999") == "nd");
  CHECK(redis("SETRANGE log 536870912 x") ==
        "ERR string exceeds maximum allowed size (proto-max-bulk-len)");
}

TEST_CASE_FIXTURE(Transcript, "LCS gives the text, its length or its positions") {
  CHECK(redis("MSET a xxcache_hit b cachey_hot") == "OK");
  CHECK(redis("LCS a b") == "cache_ht");
  CHECK(redis("LCS a b LEN") == "8");
  CHECK(redis("LCS a b IDX MINMATCHLEN 3 WITHMATCHLEN") ==
        "[matches, [[[2, 6], [0, 4], 5]], len, 8]");
}

TEST_CASE_FIXTURE(Transcript, "LCS takes a table of up to proto-max-bulk-len") {
  redis("CONFIG SET proto-max-bulk-len 1mb");
  redis("SETRANGE k 510 x");
  CHECK(redis("LCS k k LEN") == "511");
  redis("SETRANGE longer 511 x");
  CHECK(redis("LCS k longer LEN").starts_with("ERR Insufficient memory"));
}

}  // namespace
}  // namespace miniredis
