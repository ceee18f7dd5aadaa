#include "tests/support/transcript.hpp"

namespace miniredis {
namespace {

TEST_CASE_FIXTURE(Transcript, "a small hash keeps its fields in insertion order") {
  CHECK(redis("HSET h z 1 a z 5 007 z 2") == "3");
  CHECK(redis("HSETNX h a other") == "0");
  CHECK(redis("HGETALL h") == "[z, 2, a, z, 5, 007]");
  CHECK(redis("HMGET h 2 5") == "[(nil), 007]");
  CHECK(redis("HSCAN h 0 COUNT 1 MATCH [az]") == "[0, [z, 2, a, z]]");
  CHECK(redis("HRANDFIELD h 9") == "[z, a, 5]");
  CHECK(redis("HSET h a 1 b") == "ERR wrong number of arguments for 'hset' command");
  CHECK(redis("HDEL h z a 5 none") == "3");
  CHECK(redis("EXISTS h") == "0");
}

TEST_CASE_FIXTURE(Transcript, "a field counts, and a refused increment changes nothing") {
  CHECK(redis("HINCRBY h n 9223372036854775807") == "9223372036854775807");
  CHECK(redis("HINCRBY h n 1") == "ERR increment or decrement would overflow");
  CHECK(redis("HSTRLEN h n") == "19");
  CHECK(redis("HINCRBYFLOAT h f 1.5") == "1.5");
  CHECK(redis("HINCRBY h f 1") == "ERR hash value is not an integer");
  CHECK(redis("HINCRBYFLOAT new f inf") == "ERR value is NaN or Infinity");
  CHECK(redis("EXISTS new") == "0");
}

TEST_CASE_FIXTURE(Transcript, "the settings say when a hash stops being packed") {
  CHECK(redis("CONFIG SET hash-max-ziplist-entries 2 hash-max-listpack-value 3") == "OK");
  CHECK(redis("HSET h a 1 b 123") == "2");
  CHECK(redis("OBJECT ENCODING h") == "listpack");
  CHECK(redis("HSET h c 3") == "1");
  CHECK(redis("OBJECT ENCODING h") == "hashtable");
  CHECK(redis("HSET wide a 1234") == "1");
  CHECK(redis("OBJECT ENCODING wide") == "hashtable");
}

TEST_CASE_FIXTURE(Transcript, "random fields repeat on request, within bounds") {
  CHECK(redis("HSET h f v") == "1");
  CHECK(redis("HRANDFIELD h -2 WITHVALUES") == "[f, v, f, v]");
  CHECK(redis("HRANDFIELD h -9223372036854775807").ends_with("proto-max-bulk-len"));
  CHECK(redis("CONFIG SET proto-max-bulk-len 1mb") == "OK");
  CHECK(redis("HRANDFIELD h -100000 WITHVALUES").ends_with("proto-max-bulk-len"));
}

}  // namespace
}  // namespace miniredis
