#include "tests/support/transcript.hpp"

namespace miniredis {
namespace {

using doctest::Contains;

TEST_CASE_FIXTURE(Transcript, "a password guards everything but the handshake") {
  CHECK(redis("CONFIG SET requirepass sesame") == "OK");
  Client guest = connect();
  CHECK(guest("PING") == "NOAUTH Authentication required.");
  CHECK(guest("HELLO 3").starts_with("NOAUTH"));
  for (const char* guess : {"AUTH sesam", "AUTH sesamesesame", "AUTH ''", "AUTH root sesame"})
    CHECK(guest(guess).starts_with("WRONGPASS"));
  CHECK(guest("HELLO 3 AUTH default sesame SETNAME ali")
            .starts_with("{server: redis, version: 7.0.15, proto: 3"));
  CHECK(guest("CLIENT GETNAME") == "ali");
  CHECK(guest("RESET") == "RESET");
  CHECK(guest("PING") == "NOAUTH Authentication required.");
  CHECK(guest("AUTH sesame") == "OK");
  CHECK(guest.raw("CLIENT GETNAME") == "$-1\r\n");
}

TEST_CASE_FIXTURE(Transcript, "QUIT answers, and drops what follows it") {
  Client leaving = connect();
  leaving.send({"QUIT"});
  CHECK(leaving("SET a 1") == "OK");
  CHECK(leaving.stream().is_closed);
  CHECK(redis("GET a") == "(nil)");
}

TEST_CASE_FIXTURE(Transcript, "a client's text cannot forge a field of CLIENT LIST") {
  CHECK(redis("CLIENT SETNAME \"a\\nid=9\"").starts_with("ERR Client names cannot"));
  CHECK(redis("CLIENT SETINFO lib-name 'a db=3'").starts_with("ERR lib-name cannot"));
  CHECK(redis("CLIENT SETINFO LIB-VER 1.2") == "OK");
  CHECK(redis("CLIENT LIST").ends_with("resp=2 lib-name= lib-ver=1.2\n"));
}

TEST_CASE_FIXTURE(Transcript, "CLIENT KILL spares the caller unless told not to") {
  Client subscriber = connect();
  Client other = connect();
  subscriber("SUBSCRIBE news");
  CHECK(redis("CLIENT KILL TYPE pubsub") == "1");
  CHECK(subscriber.stream().is_closed);
  CHECK(redis("CLIENT KILL USER default") == "1");
  CHECK(other.stream().is_closed);
  CHECK(redis("CLIENT KILL SKIPME no") == "1");
  CHECK(redis.stream().is_closed);
}

TEST_CASE_FIXTURE(Transcript, "CLIENT REPLY silences errors and late replies too") {
  CHECK(redis("CLIENT REPLY SKIP").empty());
  CHECK(redis("NONSENSE").empty());
  CHECK(redis("CLIENT REPLY SKIP").empty());
  CHECK(redis("BLPOP queue 0").empty());
  connect()("RPUSH queue job");
  CHECK(redis("LLEN queue") == "0");
  CHECK(redis("CLIENT REPLY OFF").empty());
  CHECK(redis("INCR n").empty());
  CHECK(redis("CLIENT REPLY ON") == "OK");
  CHECK(redis("GET n") == "1");
}

TEST_CASE_FIXTURE(Transcript, "CLIENT UNBLOCK and timeouts end a wait") {
  Client waiter = connect();
  const std::string id = waiter("CLIENT ID");
  CHECK(redis("CLIENT UNBLOCK " + id) == "0");
  waiter("BLPOP queue 0");
  CHECK(redis("CLIENT UNBLOCK " + id + " ERROR") == "1");
  CHECK(waiter.replies().starts_with("UNBLOCKED"));
  CHECK(waiter("WAIT 0 0") == "0");
  CHECK(waiter("WAIT 1 50").empty());
  advance(60);
  CHECK(waiter.replies() == "0");
}

TEST_CASE_FIXTURE(Transcript, "a pause of everything ends on time") {
  CHECK(redis("CLIENT PAUSE 100") == "OK");
  CHECK(redis("PING").empty());
  advance(90);
  CHECK(redis.replies().empty());
  advance(20);
  CHECK(redis.replies() == "PONG");
}

TEST_CASE_FIXTURE(Transcript, "keys that come due during a pause go when it ends") {
  for (int i = 0; i < 1000; ++i) redis.send({"SET", std::to_string(i), "x", "PX", "50"});
  redis.replies();
  Client writer = connect();
  CHECK(redis("CLIENT PAUSE 100000 WRITE") == "OK");
  CHECK(writer("SET late 1").empty());
  advance(1000);
  CHECK(redis("GET 1") == "(nil)");
  CHECK(info("expired_keys") == "0");
  CHECK(info("blocked_clients") == "1");
  CHECK(redis("CLIENT UNPAUSE") == "OK");
  CHECK(writer.replies() == "OK");
  CHECK(info("expired_keys") == "1000");
}

TEST_CASE_FIXTURE(Transcript, "nothing is evicted during a pause") {
  for (int i = 0; i < 300; ++i) redis.send({"SET", std::to_string(i), std::string(10'000, 'x')});
  redis.replies();
  CHECK(redis("CLIENT PAUSE 1000 WRITE") == "OK");
  CHECK(redis("CONFIG SET maxmemory 1mb maxmemory-policy allkeys-lru") == "OK");
  advance(500);
  CHECK(redis("DBSIZE") == "300");
  advance(1000);
  CHECK(info_number("used_memory") <= 1 << 20);
}

TEST_CASE_FIXTURE(Transcript, "a paused client may be killed") {
  Client writer = connect();
  CHECK(redis("CLIENT PAUSE 1000 WRITE") == "OK");
  CHECK(writer("SET a 1").empty());
  CHECK(redis("CLIENT LIST").c_str() == Contains("flags=b"));
  CHECK(redis("CLIENT KILL TYPE normal") == "1");
  CHECK(redis("CLIENT UNPAUSE") == "OK");
  CHECK(redis("GET a") == "(nil)");
}

}  // namespace
}  // namespace miniredis
