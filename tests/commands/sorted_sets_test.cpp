#include "tests/support/transcript.hpp"

namespace miniredis {
namespace {

TEST_CASE_FIXTURE(Transcript, "ZADD's conditions choose which scores change") {
  CHECK(redis("ZADD z XX 1 a") == "0");
  CHECK(redis("EXISTS z") == "0");
  CHECK(redis("ZADD z 1 a 2 b") == "2");
  CHECK(redis("ZADD z GT CH 0 a 3 b 0.1 c") == "2");
  CHECK(redis("ZADD z LT INCR 1 a") == "(nil)");
  CHECK(redis("ZADD z 5 d oops e") == "ERR value is not a valid float");
  CHECK(redis("ZINCRBY z inf a") == "inf");
  CHECK(redis("ZINCRBY z -inf a") == "ERR resulting score is not a number (NaN)");
  CHECK(redis("ZRANGE z 0 -1 WITHSCORES") == "[c, 0.10000000000000001, b, 3, a, inf]");
}

TEST_CASE_FIXTURE(Transcript, "ranges are the same in both forms of a sorted set") {
  std::string encoding = "listpack";
  SUBCASE("packed") {}
  SUBCASE("large") {
    redis("CONFIG SET zset-max-listpack-entries 2");
    encoding = "skiplist";
  }
  redis("ZADD z 1 a 2 b 2 c 3 d");
  CHECK(redis("OBJECT ENCODING z") == encoding);
  CHECK(redis("ZRANGE z -9223372036854775808 9223372036854775807 REV") == "[d, c, b, a]");
  CHECK(redis("ZRANGE z +inf (1 BYSCORE REV LIMIT 1 5") == "[c, b]");
  CHECK(redis("ZRANGEBYSCORE z -inf +inf LIMIT -1 5") == "[]");
  CHECK(redis("ZREVRANK z b") == "2");
  CHECK(redis("ZRANGESTORE z z 2 2 BYSCORE") == "2");
  CHECK(redis("ZRANGEBYLEX z (b +") == "[c]");
  CHECK(redis("ZREMRANGEBYLEX z - [c") == "2");
  CHECK(redis("EXISTS z") == "0");
}

TEST_CASE_FIXTURE(Transcript, "sorted sets combine with each other and with sets") {
  redis("ZADD z 1 a 2 b inf c");
  redis("SADD s b c d");
  CHECK(redis("ZUNION 2 z s WEIGHTS 0 3 WITHSCORES") == "[a, 0, b, 3, c, 3, d, 3]");
  CHECK(redis("ZINTER 2 z s AGGREGATE MAX WITHSCORES") == "[b, 2, c, inf]");
  CHECK(redis("ZINTERCARD 2 s z LIMIT 1") == "1");
  redis("SREM s d");
  CHECK(redis("ZDIFF 3 z s missing") == "[a]");
  CHECK(redis("ZDIFFSTORE s 2 s z") == "0");
  CHECK(redis("EXISTS s") == "0");
}

TEST_CASE_FIXTURE(Transcript, "blocked pops are served in the order they came") {
  Client first = connect();
  Client second = connect();
  Client third = connect();
  CHECK(first("BZPOPMAX other z 0") == "");
  CHECK(second("BZMPOP 0 1 z MIN COUNT 5") == "");
  CHECK(third("BZPOPMIN z 0.5") == "");
  redis("SET other string");
  CHECK(redis("ZADD z 1 a 2 b 3 c") == "3");
  CHECK(first.replies() == "[z, c, 3]");
  CHECK(second.replies() == "[z, [[a, 1], [b, 2]]]");
  CHECK(third.replies() == "");
  advance(600);
  CHECK(third.replies() == "(nil)");
}

TEST_CASE_FIXTURE(Transcript, "a sorted set that does not fit is not stored") {
  std::vector<std::string> add{"ZADD", "big"};
  for (int i = 0; i < 5000; ++i)
    add.insert(add.end(), {"1", std::string(100, 'm') + std::to_string(i)});
  redis.call(add);
  redis("SET copy before");
  redis("CONFIG SET maxmemory-policy noeviction maxmemory " +
        std::to_string(info_number("used_memory") + 300'000));
  CHECK(redis("ZUNIONSTORE copy 1 big").starts_with("OOM"));
  CHECK(redis("GET copy") == "before");
  CHECK(redis("ZRANGESTORE copy big 0 9") == "10");
}

}  // namespace
}  // namespace miniredis
