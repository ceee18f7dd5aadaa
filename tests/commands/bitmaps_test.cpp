#include "tests/support/transcript.hpp"

namespace miniredis {
namespace {

TEST_CASE_FIXTURE(Transcript, "bits are set, counted and found") {
  CHECK(redis("SETBIT k 7 1") == "0");
  CHECK(redis("SETBIT k 1000000 1") == "0");
  CHECK(redis("GETBIT k 1000000") == "1");
  CHECK(redis("GETBIT k 4294967295") == "0");
  CHECK(redis("GETBIT k 4294967296") == "ERR bit offset is not an integer or out of range");
  CHECK(redis("BITCOUNT k") == "2");
  CHECK(redis("BITCOUNT k 8 -1 BIT") == "1");
  CHECK(redis("BITPOS k 1 1") == "1000000");
  redis(R"(SET ones "\xff")");
  CHECK(redis("BITPOS ones 0") == "8");
  CHECK(redis("BITPOS ones 0 0 -1") == "-1");
}

TEST_CASE_FIXTURE(Transcript, "BITOP may overwrite a source, and removes an empty result") {
  redis("SET a abc EX 100");
  redis("SETBIT long 200000 1");
  CHECK(redis("BITOP OR long long a") == "25001");
  CHECK(redis("BITCOUNT long") == "11");
  CHECK(redis("BITOP XOR a a a a") == "3");
  CHECK(redis("GET a") == "abc");
  CHECK(redis("TTL a") == "-1");
  CHECK(redis("BITOP NOT a missing") == "0");
  CHECK(redis("EXISTS a") == "0");
}

TEST_CASE_FIXTURE(Transcript, "BITFIELD wraps, saturates or fails, at the widest fields too") {
  CHECK(redis("BITFIELD k SET u8 #1 255 INCRBY u8 8 2 GET i4 12") == "[0, 1, 1]");
  CHECK(redis("BITFIELD k OVERFLOW FAIL INCRBY u8 8 255 OVERFLOW SAT INCRBY u8 8 255") ==
        "[(nil), 255]");
  CHECK(redis("BITFIELD w SET i64 3 9223372036854775807 INCRBY i64 3 1") ==
        "[0, -9223372036854775808]");
  CHECK(redis("BITFIELD s OVERFLOW SAT SET i8 0 -9223372036854775808 GET i8 0") == "[0, -128]");
  CHECK(redis("BITFIELD k GET i64 #288230376151711744") ==
        "ERR bit offset is not an integer or out of range");
  CHECK(redis("BITFIELD_RO missing GET u8 0") == "[0]");
  CHECK(redis("EXISTS missing") == "0");
}

TEST_CASE_FIXTURE(Transcript, "writing the bits that are there does not break a WATCH") {
  redis("SETBIT k 0 1");
  redis("WATCH k");
  redis("SETBIT k 0 1");
  redis("BITFIELD k SET u1 0 1");
  redis("MULTI");
  CHECK(redis("EXEC") == "[]");
}

TEST_CASE("a bitmap that would not fit leaves no trace") {
  Transcript server({"--maxmemory", "2mb"});
  Client& redis = server.redis;
  CHECK(redis("SETBIT k 100000000 1").starts_with("OOM"));
  CHECK(redis("BITFIELD k SET u8 0 1 SET u8 100000000 1").starts_with("OOM"));
  CHECK(redis("SETBIT half 10000000 1") == "0");
  CHECK(redis("BITOP NOT k half").starts_with("OOM"));
  CHECK(redis("KEYS *") == "[half]");
}

}  // namespace
}  // namespace miniredis
