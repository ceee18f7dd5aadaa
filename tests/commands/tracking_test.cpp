#include "tests/support/transcript.hpp"

namespace miniredis {
namespace {

struct Caching : Transcript {
  Client cache = connect();
  Caching() { cache("HELLO 3"); }
};

TEST_CASE_FIXTURE(Caching, "a key that was read is invalidated once") {
  cache("CLIENT TRACKING ON");
  cache("MGET a b");
  redis("MSET a 1 c 1");
  redis("SET a 2");
  CHECK(cache.replies() == ">[invalidate, [a]]");
  CHECK(cache("INCR b") == "1 | >[invalidate, [b]]");
  redis("FLUSHALL");
  CHECK(cache.replies() == ">[invalidate, (nil)]");
}

TEST_CASE_FIXTURE(Caching, "NOLOOP hides a client's writes, but not an expiry that it noticed") {
  cache("CLIENT TRACKING ON NOLOOP");
  cache("GET a");
  CHECK(cache("SET a 1 PX 5") == "OK");
  cache("GET a");
  clock.advance(10);
  CHECK(cache("GET a") == "(nil) | >[invalidate, [a]]");
}

TEST_CASE_FIXTURE(Caching, "CLIENT CACHING covers one command, or one transaction") {
  cache("CLIENT TRACKING ON OPTIN");
  for (const char* line : {"CLIENT CACHING YES", "GET a", "GET b", "CLIENT CACHING YES", "MULTI",
                           "GET c", "GET d", "EXEC", "GET e"})
    cache(line);
  redis("MSET a 1 b 1 c 1 d 1 e 1");
  CHECK(cache.replies() == ">[invalidate, [a]] | >[invalidate, [c]] | >[invalidate, [d]]");
}

TEST_CASE_FIXTURE(Caching, "a broadcast covers every key under its prefixes") {
  CHECK(cache("CLIENT TRACKING ON BCAST PREFIX user: PREFIX u").starts_with("ERR Prefix 'user:'"));
  CHECK(cache("CLIENT TRACKING ON BCAST PREFIX user:") == "OK");
  redis("MSET user:1 a user:2 b other c");
  CHECK(cache.replies() == ">[invalidate, [user:1, user:2]]");
  cache.disconnect();
  CHECK(info("tracking_total_prefixes") == "0");
}

TEST_CASE_FIXTURE(Caching, "invalidations can go to a RESP2 subscriber, whose loss is reported") {
  Client receiver = connect();
  const std::string id = receiver("CLIENT ID");
  receiver("SUBSCRIBE __redis__:invalidate");
  cache("CLIENT TRACKING ON REDIRECT " + id);
  cache("MGET a b");
  redis("SET a 1");
  CHECK(receiver.replies() == "[message, __redis__:invalidate, [a]]");
  receiver.disconnect();
  redis("SET b 1");
  CHECK(cache.replies() == ">[tracking-redir-broken, " + id + "]");
}

TEST_CASE_FIXTURE(Caching, "a full tracking table invalidates early") {
  redis("CONFIG SET tracking-table-max-keys 2");
  cache("CLIENT TRACKING ON");
  CHECK(cache("EXISTS a b c") == "0 | >[invalidate, [a]]");
  redis("CONFIG SET tracking-table-max-keys 1");
  advance(200);
  CHECK(cache.replies() == ">[invalidate, [b]]");
  CHECK(info("tracking_total_keys") == "1");
}

}  // namespace
}  // namespace miniredis
