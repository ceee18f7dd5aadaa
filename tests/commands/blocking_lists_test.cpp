#include "tests/support/transcript.hpp"

namespace miniredis {
namespace {

struct Waiters : Transcript {
  Client first = connect();
  Client second = connect();
  Client third = connect();
};

TEST_CASE_FIXTURE(Waiters, "blocked clients are served in the order they came") {
  CHECK(first("BLPOP other q q 0").empty());
  CHECK(second("BLMPOP 0 1 q RIGHT COUNT 2").empty());
  CHECK(third("BRPOP q 0").empty());
  CHECK(redis("RPUSH q a b c") == "3");
  CHECK(first.replies() == "[q, a]");
  CHECK(second.replies() == "[q, [c, b]]");
  CHECK(third.replies().empty());
  CHECK(redis("RPUSH other x") == "1");
  CHECK(redis("RPUSH q d") == "1");
  CHECK(first.replies().empty());
  CHECK(third.replies() == "[q, d]");
}

TEST_CASE_FIXTURE(Waiters, "a timeout may be a fraction of a second") {
  CHECK(first("BLPOP q 0.25").empty());
  CHECK(second("BLMOVE q r LEFT LEFT 0.0001").empty());
  advance(2);
  CHECK(second.replies() == "(nil)");
  advance(247);
  CHECK(first.replies().empty());
  advance(2);
  CHECK(first.replies() == "(nil)");
  CHECK(first("BLPOP q -1") == "ERR timeout is negative");
}

TEST_CASE_FIXTURE(Waiters, "a very long timeout waits") {
  CHECK(first("BLPOP q 1e15").empty());
  advance(1000);
  CHECK(redis("RPUSH q a") == "1");
  CHECK(first.replies() == "[q, a]");
}

TEST_CASE_FIXTURE(Waiters, "a client that has gone takes nothing") {
  CHECK(first("BLPOP q 0").empty());
  CHECK(second("BLPOP q 5").empty());
  first.disconnect();
  settle();
  CHECK(redis("RPUSH q a b") == "2");
  CHECK(second.replies() == "[q, a]");
  CHECK(redis("LRANGE q 0 -1") == "[b]");
}

TEST_CASE_FIXTURE(Waiters, "commands behind a blocked one wait for it") {
  first.send({"ECHO", "before"});
  first.send({"BLPOP", "q", "0"});
  first.send({"BLPOP", "q", "1"});
  first.send({"SET", "k", "v"});
  settle();
  CHECK(first.replies() == "before");
  CHECK(first("ECHO later").empty());
  CHECK(redis("RPUSH q a") == "1");
  CHECK(first.replies() == "[q, a]");
  CHECK(redis("GET k") == "(nil)");
  advance(1001);
  CHECK(first.replies() == "(nil) | OK | later");
}

TEST_CASE_FIXTURE(Waiters, "a waiter is served before the pusher's next command") {
  CHECK(first("BLPOP q 0").empty());
  redis.send({"RPUSH", "q", "a"});
  CHECK(redis("LPOP q") == "1 | (nil)");
  CHECK(first.replies() == "[q, a]");
}

TEST_CASE_FIXTURE(Waiters, "a transaction never waits, and waiters see only its outcome") {
  CHECK(first("BLPOP q 0").empty());
  CHECK(redis("MULTI") == "OK");
  for (const char* line : {"BLPOP q 0", "BRPOPLPUSH q r 0", "RPUSH q a", "DEL q", "SET q text"}) {
    CHECK(redis(line) == "QUEUED");
  }
  CHECK(redis.raw("EXEC") == "*5\r\n*-1\r\n$-1\r\n:1\r\n:1\r\n+OK\r\n");
  CHECK(first.replies().empty());
  CHECK(redis("RPUSH r b") == "1");
  CHECK(redis("RENAME r q") == "OK");
  CHECK(first.replies() == "[q, b]");
}

TEST_CASE_FIXTURE(Waiters, "a waiter takes from the key that was filled first") {
  CHECK(first("BLPOP p q 0").empty());
  CHECK(redis("MULTI") == "OK");
  CHECK(redis("RPUSH q a") == "QUEUED");
  CHECK(redis("RPUSH p b") == "QUEUED");
  CHECK(redis("EXEC") == "[1, 1]");
  CHECK(first.replies() == "[q, a]");
}

TEST_CASE_FIXTURE(Waiters, "SWAPDB brings a list to a waiter") {
  CHECK(first("BLPOP q 0").empty());
  CHECK(redis("SELECT 1") == "OK");
  CHECK(redis("RPUSH q a") == "1");
  CHECK(first.replies().empty());
  CHECK(redis("SWAPDB 0 1") == "OK");
  CHECK(first.replies() == "[q, a]");
}

TEST_CASE_FIXTURE(Waiters, "an element travels along a chain of moves") {
  CHECK(first("BLMOVE c a LEFT LEFT 0").empty());
  CHECK(second("BRPOPLPUSH b c 0").empty());
  CHECK(third("BLMOVE a b RIGHT RIGHT 0").empty());
  CHECK(redis("RPUSH a x") == "1");
  CHECK(first.replies() + second.replies() + third.replies() == "xxx");
  CHECK(redis("LRANGE a 0 -1") == "[x]");
  CHECK(redis("EXISTS b c") == "0");
}

TEST_CASE_FIXTURE(Waiters, "a move to a key of another type leaves the element to the next") {
  CHECK(first("BRPOPLPUSH q text 0").empty());
  CHECK(second("BLPOP q 0").empty());
  CHECK(redis("SET text v") == "OK");
  CHECK(redis("RPUSH q a") == "1");
  CHECK(first.replies().starts_with("WRONGTYPE"));
  CHECK(second.replies() == "[q, a]");
}

}  // namespace
}  // namespace miniredis
