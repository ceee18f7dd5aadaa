#include <doctest/doctest.h>

#include <algorithm>
#include <string>
#include <vector>

#include "keyspace/engine.hpp"
#include "tests/support/large_keys.hpp"

namespace miniredis {
namespace {

constexpr size_t mebibyte = size_t{1} << 20;

struct Readers : Transcript {
  Readers() : Transcript({"--maxmemory", "64mb", "--maxmemory-clients", "4mb"}) {}

  /// Clients whose sockets take nothing yet.
  std::vector<Client> slow_clients(size_t count, std::string_view first_line = "PING") {
    std::vector<Client> clients;
    while (clients.size() < count) {
      clients.push_back(connect());
      clients.back()(first_line);
      clients.back().stream().make_room(0);
    }
    return clients;
  }

  bool all_read(std::vector<Client>& clients, const std::string& ending) {
    return std::ranges::all_of(clients, [&](Client& client) {
      return read_slowly(*this, client, mebibyte).ends_with(ending);
    });
  }

  const std::string value = std::string(mebibyte, 'v');
};

TEST_CASE_FIXTURE(Readers, "many clients are sent one value without a copy each") {
  redis.call({"SET", "k", value});
  std::vector<Client> clients = slow_clients(20);
  for (Client& client : clients) client("GET k");
  CHECK(info_number("mem_clients_normal") < 100'000);

  SUBCASE("which an edit leaves as it was") { redis("SETRANGE k 1000000 changed"); }
  SUBCASE("as does growing") { redis("APPEND k more"); }
  SUBCASE("or deleting") { redis("DEL k"); }
  CHECK(info_number("mem_clients_normal") / mebibyte == 1);
  CHECK(all_read(clients, "$1048576\r\n" + value + "\r\n"));
  CHECK(info_number("mem_clients_normal") < 100'000);
}

TEST_CASE_FIXTURE(Readers, "shared values keep their places among other replies") {
  redis.call({"MSET", "a", value + "a", "b", "small", "c", "c" + value});
  const bool in_order =
      redis("MGET a b missing c") == "[" + value + "a, small, (nil), c" + value + "]";
  CHECK(in_order);
  for (const char* line : {"MULTI", "GETRANGE c 0 99999", "GETEX a EX -1", "GETDEL b"}) redis(line);
  const bool is_cut = redis("EXEC") == "[c" + value.substr(0, 99999) +
                                           ", ERR invalid expire time in 'getex' command, small]";
  CHECK(is_cut);
}

TEST_CASE_FIXTURE(Readers, "many subscribers are sent one message without a copy each") {
  std::vector<Client> clients = slow_clients(20, "SUBSCRIBE news");
  CHECK(redis.call({"PUBLISH", "news", value}) == "20");
  CHECK(info_number("mem_clients_normal") / mebibyte == 1);

  SUBCASE("and all who read get it") { CHECK(all_read(clients, value + "\r\n")); }
  SUBCASE("but those who have stopped are dropped") {
    Client reader = connect();
    reader("SUBSCRIBE news");
    for (int message = 0; message < 5; ++message) redis.call({"PUBLISH", "news", value});
    CHECK(info("evicted_clients") == "20");
    CHECK(!reader.stream().is_closed);
  }
}

TEST_CASE_FIXTURE(Readers, "what a pop has taken is delivered, however large") {
  add_members(redis, "RPUSH", "l", 100, 100'000);
  const std::string whole = redis.raw("LRANGE l 0 -1");
  const int64_t used = info_number("used_memory");
  Client client = std::move(slow_clients(1)[0]);

  SUBCASE("directly") { client("LPOP l 100"); }
  SUBCASE("in a transaction") {
    for (const char* line : {"MULTI", "LPOP l 100", "EXEC"}) client(line);
  }
  SUBCASE("after a wait") {
    client("BLMPOP 0 1 later LEFT COUNT 100");
    redis("RENAME l later");
  }
  CHECK(redis("DBSIZE") == "0");
  CHECK(info_number("used_memory") / mebibyte >= used / mebibyte - 5);
  const bool is_whole = read_slowly(*this, client, mebibyte).ends_with(whole);
  CHECK(is_whole);
  CHECK(info_number("used_memory") < 1'000'000);
}

TEST_CASE_FIXTURE(Readers, "a client that does not read what it popped is dropped") {
  add_members(redis, "RPUSH", "l", 100, 100'000);
  Client client = std::move(slow_clients(1)[0]);
  client("LPOP l 100");
  advance(2000);
  CHECK(!client.stream().is_closed);
  advance(3000);
  CHECK(client.stream().is_closed);
  CHECK(info_number("used_memory") < 1'000'000);
}

TEST_CASE_FIXTURE(Readers, "a reply that cannot be held is an error, and nothing is lost") {
  add_members(redis, "RPUSH", "l", 100, 100'000);
  for (const char* line : {"MULTI", "LRANGE l 0 -1", "LLEN l"}) redis(line);
  CHECK(redis("EXEC") ==
        "[OOM command not allowed when its work or reply would pass 'maxmemory-clients'., 100]");
  redis("CONFIG SET lua-memory-limit 2mb");
  CHECK(redis("EVAL \"return redis.call('LPOP', 'l', 100)\" 0").find("too large for Lua") !=
        std::string::npos);
  CHECK(redis("LLEN l") == "100");
}

TEST_CASE_FIXTURE(Readers, "scripts wait while others' replies fill the clients' memory") {
  redis.call({"SET", "k", value.substr(0, 900'000)});
  std::vector<Client> clients = slow_clients(10);
  for (Client& client : clients) client("EVAL \"return redis.call('GET', 'k')\" 0");
  CHECK(all_read(clients, "vvv\r\n"));
  CHECK(info("evicted_clients") == "0");
}

TEST_CASE_FIXTURE(Readers, "a writer waits only briefly for a reader whose reply cannot be held") {
  add_members(redis, "RPUSH", "l", 100, 100'000);
  Client client = std::move(slow_clients(1)[0]);
  client("LRANGE l 0 -1");
  CHECK(redis("RPUSH l more").empty());

  SUBCASE("one that reads gets it all") {
    CHECK(read_slowly(*this, client, mebibyte).size() > 10'000'000);
  }
  SUBCASE("one that does not is dropped") {
    advance(700);
    CHECK(client.stream().is_closed);
  }
  CHECK(redis.replies() == "101");
}

TEST_CASE_FIXTURE(Readers, "expiry keeps pace with a listener that is reading") {
  constexpr int keys = 20'000;
  redis("CONFIG SET notify-keyspace-events Ex client-output-buffer-limit \"pubsub 512kb 0 0\"");
  for (int key = 0; key < keys; ++key) redis.send({"SET", std::to_string(key), "v", "PX", "100"});
  redis.replies();
  Client listener = std::move(slow_clients(1, "SUBSCRIBE __keyevent@0__:expired")[0]);
  advance(500);
  CHECK(redis("DBSIZE") != "0");

  SUBCASE("so it hears of every key") {
    CHECK(std::ranges::count(read_slowly(*this, listener, 50'000), '*') == keys);
  }
  SUBCASE("but not with one that has stopped") {
    advance(4000);
    CHECK(listener.stream().is_closed);
  }
  SUBCASE("nor when the memory is needed") {
    redis("CONFIG SET maxmemory 1mb");
    CHECK(redis("SETRANGE big 700000 x") == "700001");
    redis("DEL big");
    advance(4000);
  }
  CHECK(redis("DBSIZE") == "0");
}

}  // namespace
}  // namespace miniredis
