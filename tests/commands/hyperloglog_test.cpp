#include "tests/support/transcript.hpp"

namespace miniredis {
namespace {

TEST_CASE_FIXTURE(Transcript, "HyperLogLogs count, merge and keep their deadlines") {
  CHECK(redis("PFADD a") == "1");
  CHECK(redis("PFADD a") == "0");
  redis("EXPIRE a 100");
  CHECK(redis("PFADD a x y z") == "1");
  CHECK(redis("PFADD a x") == "0");
  CHECK(redis("PFCOUNT a") == "3");
  CHECK(redis("PFADD b z w") == "1");
  CHECK(redis("PFCOUNT a b missing") == "4");
  CHECK(redis("PFMERGE a b") == "OK");
  CHECK(redis("PFCOUNT a") == "4");
  CHECK(redis("TTL a") == "100");
}

TEST_CASE_FIXTURE(Transcript, "hll-sparse-max-bytes decides when a sketch turns dense") {
  redis("PFADD k a b c");
  CHECK(redis("STRLEN k") == "27");
  CHECK(redis("CONFIG SET hll-sparse-max-bytes 27") == "OK");
  redis("PFADD k d");
  CHECK(redis("STRLEN k") == "12304");
  CHECK(redis("PFCOUNT k") == "4");
  CHECK(redis("PFADD k d") == "0");
  CHECK(redis("PFADD k e") == "1");
  CHECK(redis("PFCOUNT k") == "5");
}

TEST_CASE_FIXTURE(Transcript, "a string that is no sound HyperLogLog is refused") {
  redis("SET text hello");
  CHECK(redis("PFADD text x") == "WRONGTYPE Key is not a valid HyperLogLog string value.");
  redis("PFADD k a b c");
  redis("APPEND k junk");
  CHECK(redis("PFCOUNT k") == "INVALIDOBJ Corrupted HLL object detected");
  CHECK(redis("PFMERGE target k") == "INVALIDOBJ Corrupted HLL object detected");
  CHECK(redis("EXISTS target") == "0");
}

TEST_CASE_FIXTURE(Transcript, "caching a count makes no keyspace notification") {
  redis("CONFIG SET notify-keyspace-events KA");
  Client listener = connect();
  listener("SUBSCRIBE __keyspace@0__:k");
  redis("PFADD k a");
  CHECK(redis("PFCOUNT k") == "1");
  CHECK(listener.replies() == "[message, __keyspace@0__:k, pfadd]");
}

}  // namespace
}  // namespace miniredis
