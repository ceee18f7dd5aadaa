#include <doctest/doctest.h>
#include <fmt/core.h>

#include <algorithm>
#include <string>
#include <vector>

#include "keyspace/engine.hpp"
#include "protocol/inline_command.hpp"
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

TEST_CASE_FIXTURE(Readers, "many who wait for a stream are sent its entry without a copy each") {
  std::vector<Client> clients = slow_clients(10);
  std::vector<Client> others = slow_clients(10, "HELLO 3");
  for (size_t number = 0; number < clients.size(); ++number) {
    redis(fmt::format("XGROUP CREATE x {} 0 MKSTREAM", number));
    clients[number]("XREAD BLOCK 0 STREAMS x $");
    others[number](fmt::format("XREADGROUP GROUP {} me BLOCK 0 STREAMS x >", number));
  }
  redis.call({"XADD", "x", "1-1", "f", value});
  CHECK(info_number("mem_clients_normal") / mebibyte == 2);
  const std::string entries =
      "$1\r\nx\r\n*1\r\n*2\r\n$3\r\n1-1\r\n*2\r\n$1\r\nf\r\n$1048576\r\n" + value + "\r\n";
  CHECK(all_read(clients, "*1\r\n*2\r\n" + entries));
  CHECK(all_read(others, "%1\r\n" + entries));
}

TEST_CASE_FIXTURE(Readers, "long commands that need memory to work with take turns") {
  add_members(redis, "SADD", "s", 12'000, 60);
  for (const char* line : {"SUNION s s", "SSCAN s 0 COUNT 100000", "SORT s ALPHA"}) {
    CAPTURE(line);
    redis("CONFIG SET maxmemory-clients 8mb slice-size 512");
    const std::string whole = redis.raw(line);
    std::vector<Client> clients = slow_clients(12);
    for (Client& client : clients) client.send(split_inline_command(line).value());
    for (Client& client : clients) client.stream().make_room(SIZE_MAX);
    settle();
    CHECK(all_read(clients, whole));
  }
}

TEST_CASE_FIXTURE(Readers, "nobody waits for the turn of a client that has stopped reading") {
  add_members(redis, "SADD", "s", 20'000, 60);
  redis("CONFIG SET maxmemory-clients 7mb");
  Client stopped = std::move(slow_clients(1)[0]);
  stopped("SUNION s s");
  CHECK(redis("SUNION s s").empty());
  advance(700);
  CHECK(redis.replies().size() > size_t{20'000} * 60);
}

TEST_CASE_FIXTURE(Readers, "a reader outlives a writer that cannot wait for it") {
  add_members(redis, "RPUSH", "l", 100, 100'000);
  const std::string whole = redis.raw("LRANGE l 0 -1");
  Client client = std::move(slow_clients(1)[0]);
  Client mover = connect();
  mover("BLMOVE source l LEFT RIGHT 0");
  client("LRANGE l 0 -1");

  SUBCASE("a woken one") { redis("RPUSH source new"); }
  SUBCASE("a script") { redis("EVAL \"return redis.call('RPUSH', 'l', 'new')\" 0"); }
  CHECK(redis("LLEN l") == "101");
  const bool is_whole = read_slowly(*this, client, mebibyte) == whole;
  CHECK(is_whole);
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
  SUBCASE("from a script") { client("EVAL \"return redis.call('LPOP', KEYS[1], 100)\" 1 l"); }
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
  CHECK(redis("EVAL \"return redis.call('LRANGE', 'l', 0, -1)\" 0") ==
        "OOM command not allowed when its work or reply would pass 'maxmemory-clients'.");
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
