#include "actors/context.hpp"
#include "actors/node.hpp"
#include "actors/runtime/actor.hpp"
#include "keyspace/engine.hpp"
#include "tests/support/filling.hpp"

namespace miniredis {
namespace {

std::string repeated(std::string_view text, int times) {
  std::string all;
  while (times-- > 0) all += text;
  return all;
}

TEST_CASE_FIXTURE(Transcript, "a command may arrive a byte at a time") {
  for (const char byte :
       std::string_view("*3\r\n$3\r\nSET\r\n$1\r\nk\r\n$2\r\n\r\n\r\nSTRLEN k\n")) {
    redis.stream().send({&byte, 1});
    settle();
  }
  CHECK(redis.replies() == "OK | 2");
}

TEST_CASE("a long value that the store takes over is like any other") {
  Transcript server({"--slowlog-log-slower-than", "0", "--maxmemory", "1mb", "--maxmemory-policy",
                     "allkeys-lru"});
  Client& redis = server.redis;
  fill(redis, "k", 1000, 1000);
  const std::string value(300001, 'v');
  CHECK(redis.call({"SET", "large", value}) == "OK");
  CHECK(redis("SLOWLOG GET 1").find("vvv... (299873 more bytes)") != std::string::npos);
  CHECK(redis.call({"SET", "large", std::string(100000, 'w'), "NX"}) == "(nil)");
  CHECK(redis("APPEND large tail") == "300005");
  CHECK(redis.call({"GETSET", "large", value}) == value + "tail");
  CHECK(redis("GET large") == value);
  CHECK(server.engine().store().entries().accounts_are_right());
}

TEST_CASE_FIXTURE(Transcript, "a protocol error is answered after the commands before it") {
  redis.stream().send("INCR n\r\n*1\r\n+oops\r\nINCR n\r\n");
  CHECK(redis.replies() == "1 | ERR Protocol error: expected '$', got '+'");
  CHECK(redis.stream().is_closed);
  CHECK(connect()("GET n") == "1");
}

TEST_CASE_FIXTURE(Transcript, "a client that does not read is held back, yet may go on writing") {
  Client other = connect();
  other.call({"SET", "large", std::string(100000, 'x')});
  redis.stream().make_room(0);
  redis.stream().send(repeated("GET large\r\nINCR n\r\n", 100) + repeated("INCR n\r\n", 20000));
  settle();
  CHECK(redis.stream().unread_bytes() == 0);
  CHECK(std::stoi(other("GET n")) < 10);

  redis.stream().end_input();
  redis.stream().make_room(SIZE_MAX);
  CHECK(redis.replies().ends_with("| 20099 | 20100"));
  CHECK(redis.stream().is_closed);
}

TEST_CASE_FIXTURE(Transcript,
                  "a client that goes in mid-command or mid-transaction leaves nothing") {
  Client leaving = connect();
  leaving("MULTI");
  leaving("SET a 1");
  leaving.stream().send("*1\r\n$4\r\nEXE");
  leaving.disconnect();
  CHECK(leaving.stream().is_closed);
  CHECK(redis("GET a") == "(nil)");
  CHECK(info("connected_clients") == "1");
}

TEST_CASE_FIXTURE(Transcript, "a client that goes while its pop is held up takes nothing") {
  redis("RPUSH jobs job");
  redis("CLIENT PAUSE 400 WRITE");
  Client leaving = connect();
  leaving("BLPOP jobs 0");
  leaving.disconnect();
  advance(500);
  CHECK(redis("LLEN jobs") == "1");
}

TEST_CASE("unread replies evict no key, and past their own limit the largest client goes") {
  Transcript server(
      {"--maxmemory", "8mb", "--maxmemory-policy", "allkeys-lru", "--maxmemory-clients", "64mb"});
  fill(server.redis, "k", 4700, 1000);
  // A longer value would be shared, and outside a transaction the reply made as it is read.
  server.redis.call({"SET", "large", std::string(15000, 'x')});
  const auto ask_without_reading = [&](size_t times) {
    Client client = server.connect();
    client("MULTI");
    std::vector<std::string> words(times + 1, "large");
    words[0] = "MGET";
    client.call(words);
    client.stream().make_room(0);
    client("EXEC");
    return client;
  };
  Client largest = ask_without_reading(3000);
  CHECK_FALSE(largest.stream().is_closed);
  Client smaller = ask_without_reading(2000);
  CHECK(largest.stream().is_closed);
  CHECK_FALSE(smaller.stream().is_closed);
  CHECK(server.info("evicted_clients") == "1");
  CHECK(server.redis("DBSIZE") == "4701");
}

TEST_CASE_FIXTURE(Transcript, "input past client-query-buffer-limit closes the connection") {
  Client flooding = connect();
  CHECK(redis("CONFIG SET client-query-buffer-limit 1mb") == "OK");
  CHECK(flooding.call({"SET", "k", std::string(3 << 20, 'x')}).empty());
  CHECK(flooding.stream().is_closed);
}

TEST_CASE("an idle client is closed after the timeout") {
  Transcript server({"--timeout", "2"});
  Client idle = server.connect();
  server.advance(1900);
  CHECK(server.redis("PING") == "PONG");
  server.advance(1500);
  CHECK(idle.stream().is_closed);
  CHECK_FALSE(server.redis.stream().is_closed);
}

TEST_CASE("a client is told why it is turned away") {
  Transcript server({"--maxclients", "2"});
  const Endpoints remote{.address = "192.0.2.1:4000", .is_local = false};
  CHECK(server.connect(&remote).replies().starts_with("DENIED"));
  server.redis("CONFIG SET protected-mode no");
  Client second = server.connect(&remote);
  CHECK(second("PING") == "PONG");
  CHECK(server.connect().replies() == "ERR max number of clients reached");
}

TEST_CASE("AUTH lifts the limits for the very next command of a pipeline") {
  Transcript server({"--requirepass", "secret"});
  const std::string large(20000, 'x');
  CHECK(server.connect().call({"SET", "k", large}) ==
        "ERR Protocol error: unauthenticated bulk length");
  server.redis.send({"AUTH", "secret"});
  CHECK(server.redis.call({"SET", "k", large}) == "OK | OK");
}

TEST_CASE_FIXTURE(Transcript, "an HTTP request runs no command") {
  redis.stream().send("POST / HTTP/1.1\r\nHost: localhost\r\n\r\nSET k v\r\n");
  CHECK(redis.replies().empty());
  CHECK(redis.stream().is_closed);
  CHECK(connect()("GET k") == "(nil)");
}

TEST_CASE_FIXTURE(Transcript, "a fault in one connection closes that one only") {
  Client faulty = connect();
  faulty.stream().throws_on_read = true;
  faulty("PING");
  CHECK(faulty.stream().is_closed);
  CHECK(info("connected_clients") == "1");
}

TEST_CASE_FIXTURE(Transcript, "a core actor's death stops the runtime with the reason") {
  tell(node().context().lru, 42);
  CHECK_THROWS_WITH(settle(), "The lru actor died: a message that it does not handle");
}

}  // namespace
}  // namespace miniredis
