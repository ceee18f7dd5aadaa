#include "tests/support/transcript.hpp"

namespace miniredis {
namespace {

std::string exec_nothing(Client& client) {
  client("MULTI");
  return client("EXEC");
}

TEST_CASE_FIXTURE(Transcript, "an error while running does not stop a transaction") {
  CHECK(redis("MULTI") == "OK");
  CHECK(redis("SET a x") == "QUEUED");
  CHECK(redis("INCR a") == "QUEUED");
  CHECK(redis("GET a") == "QUEUED");
  CHECK(connect()("GET a") == "(nil)");
  CHECK(redis("EXEC") == "[OK, ERR value is not an integer or out of range, x]");
}

TEST_CASE_FIXTURE(Transcript, "an error while queueing discards the transaction") {
  redis("MULTI");
  redis("SET a 1");
  CHECK(redis("NOPE a") == "ERR unknown command 'NOPE', with args beginning with: 'a' ");
  CHECK(redis("EXEC") == "EXECABORT Transaction discarded because of previous errors.");
  CHECK(redis("GET a") == "(nil)");
  CHECK(redis("DISCARD") == "ERR DISCARD without MULTI");
}

TEST_CASE_FIXTURE(Transcript, "WATCH sees writes and expiry, and nothing else") {
  Client other = connect();
  redis("WATCH a");
  other("SET a 1 PX 50");
  CHECK(exec_nothing(redis) == "(nil)");

  redis("WATCH a");
  other("SET a 2 NX");
  CHECK(exec_nothing(redis) == "[]");

  redis("WATCH a");
  clock.advance(51);
  CHECK(exec_nothing(redis) == "(nil)");

  other("SET a 1 PX 5");
  clock.advance(6);
  redis("WATCH a");
  advance(200);
  CHECK(exec_nothing(redis) == "[]");
}

}  // namespace
}  // namespace miniredis
