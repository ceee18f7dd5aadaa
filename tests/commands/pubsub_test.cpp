#include "tests/support/transcript.hpp"

namespace miniredis {
namespace {

struct Listening : Transcript {
  Client listener = connect();
};

TEST_CASE_FIXTURE(Listening, "channels, patterns and shard channels are told apart") {
  CHECK(listener("SUBSCRIBE news news") == "[subscribe, news, 1] | [subscribe, news, 1]");
  CHECK(listener("PSUBSCRIBE n*") == "[psubscribe, n*, 2]");
  CHECK(listener("SSUBSCRIBE news") == "[ssubscribe, news, 1]");
  CHECK(redis("PUBLISH news a") == "2");
  CHECK(redis("SPUBLISH news b") == "1");
  CHECK(listener.replies() == "[message, news, a] | [pmessage, n*, news, a] | [smessage, news, b]");
  CHECK(redis("PUBSUB NUMSUB news other") == "[news, 1, other, 0]");
  listener.disconnect();
  CHECK(redis("PUBLISH news c") == "0");
  CHECK(redis("PUBSUB CHANNELS") == "[]");
  CHECK(redis("PUBSUB NUMPAT") == "0");
}

TEST_CASE_FIXTURE(Listening, "a RESP2 subscriber may only manage its subscriptions") {
  listener("SUBSCRIBE news");
  CHECK(listener("GET a").starts_with("ERR Can't execute 'get': only (P|S)SUBSCRIBE"));
  CHECK(listener("PING") == "[pong, ]");
  CHECK(listener("UNSUBSCRIBE") == "[unsubscribe, news, 0]");
  CHECK(listener("UNSUBSCRIBE") == "[unsubscribe, (nil), 0]");
  CHECK(listener("GET a") == "(nil)");
}

TEST_CASE_FIXTURE(Transcript, "a message to oneself never lands inside a reply") {
  redis("HELLO 3");
  redis("SUBSCRIBE news");
  redis("MULTI");
  redis("PUBLISH news a");
  redis("PING");
  CHECK(redis("EXEC") == "[1, PONG] | >[message, news, a]");
  redis("CLIENT REPLY OFF");
  CHECK(redis("PUBLISH news b") == ">[message, news, b]");
}

TEST_CASE_FIXTURE(Transcript, "a push outlives the reply that an error discards") {
  redis("HELLO 3");
  redis("CONFIG SET notify-keyspace-events Em");
  redis("SET text a");
  redis("SUBSCRIBE __keyevent@0__:keymiss");
  CHECK(redis("SUNION missing text")
            .ends_with("value | >[message, __keyevent@0__:keymiss, missing]"));
}

TEST_CASE_FIXTURE(Listening, "only the chosen classes of key event are published") {
  listener("PSUBSCRIBE __key*");
  redis("SET quiet 1");
  CHECK(redis("CONFIG SET notify-keyspace-events xKn") == "OK");
  CHECK(redis("CONFIG GET notify-*") == "[notify-keyspace-events, xnK]");
  redis("SELECT 2");
  redis("SET a 1 PX 50");
  CHECK(listener.replies() == "[pmessage, __key*, __keyspace@2__:a, new]");
  advance(200);
  CHECK(listener.replies() == "[pmessage, __key*, __keyspace@2__:a, expired]");
  redis("CONFIG SET notify-keyspace-events EA");
  redis("GET missing");
  redis("RPUSH list a");
  CHECK(listener.replies() == "[pmessage, __key*, __keyevent@2__:rpush, list]");
}

TEST_CASE_FIXTURE(Listening, "a subscriber that does not read is dropped") {
  listener("SUBSCRIBE news");
  listener.stream().room = 0;
  const auto publish_kilobytes = [this](int count) {
    for (int i = 0; i < count; ++i) redis.call({"PUBLISH", "news", std::string(1000, 'x')});
  };
  CHECK(redis("CONFIG SET client-output-buffer-limit 'pubsub 400kb 100kb 5'") == "OK");
  publish_kilobytes(200);
  advance(3000);
  CHECK_FALSE(listener.stream().is_closed);

  SUBCASE("at once, past the hard limit") { publish_kilobytes(300); }
  SUBCASE("in time, past the soft limit") { advance(5000); }
  CHECK(listener.stream().is_closed);
  CHECK(info("client_output_buffer_limit_disconnections") == "1");
}

TEST_CASE_FIXTURE(Listening, "timeout spares subscribers") {
  listener("SUBSCRIBE news");
  redis("CONFIG SET timeout 1");
  advance(5000);
  CHECK(redis.stream().is_closed);
  CHECK_FALSE(listener.stream().is_closed);
}

}  // namespace
}  // namespace miniredis
