#include "keyspace/engine.hpp"
#include "tests/support/transcript.hpp"

namespace miniredis {
namespace {

constexpr int64_t client_limit = 1 << 20;

/// `command`, and then so many names, each after `before_each` if that is given.
std::vector<std::string> with_names(std::vector<std::string> command, int first, int count,
                                    const std::string& before_each = "") {
  for (int i = first; i < first + count; ++i) {
    if (!before_each.empty()) command.push_back(before_each);
    command.push_back("name:" + std::to_string(i) + ";");
  }
  return command;
}

size_t occurrences(std::string_view text, std::string_view word) {
  size_t count = 0;
  for (size_t at = text.find(word); at != text.npos; at = text.find(word, at + 1)) ++count;
  return count;
}

struct LimitedClients : Transcript {
  LimitedClients() : Transcript({"--maxmemory-clients", "1mb"}) { user("HELLO 3"); }
  Client user = connect();
};

TEST_CASE_FIXTURE(LimitedClients, "what a client leaves behind counts, until it is given up") {
  const auto tracking = with_names({"CLIENT", "TRACKING", "ON", "BCAST"}, 0, 1000, "PREFIX");
  const std::string long_name(100'000, 'n');
  for (const auto& command : {with_names({"WATCH"}, 0, 1000), with_names({"SUBSCRIBE"}, 0, 1000),
                              tracking, std::vector<std::string>{"CLIENT", "SETNAME", long_name}}) {
    CAPTURE(command[1]);
    user.call(command);
    CHECK(info_number("mem_clients_normal") >= 100'000);
    CHECK(user("RESET") == "RESET");
    CHECK(info_number("mem_clients_normal") < 50'000);
  }
  auto pop = with_names({"BLPOP"}, 0, 1000);
  pop.emplace_back("1");
  CHECK(user.call(pop) == "");
  CHECK(info_number("mem_clients_normal") >= 200'000);
  advance(1100);
  CHECK(info_number("mem_clients_normal") < 100'000);
}

TEST_CASE_FIXTURE(LimitedClients, "a client that watches without end is dropped") {
  for (int first = 0; first < 10'000; first += 500) user.call(with_names({"WATCH"}, first, 500));
  CHECK(info("evicted_clients") == "1");
  CHECK(info_number("mem_clients_normal") < 50'000);
}

TEST_CASE_FIXTURE(LimitedClients, "tracking invalidates early instead of dropping a client") {
  user("CLIENT TRACKING ON");
  size_t invalidated = 0;
  for (int first = 0; first < 20'000; first += 500) {
    invalidated += occurrences(user.call(with_names({"EXISTS"}, first, 500)), "invalidate");
    REQUIRE(info_number("mem_clients_normal") <= client_limit);
  }
  CHECK(info_number("mem_clients_normal") > client_limit / 4);
  CHECK(info_number("tracking_total_keys") == 20'000 - static_cast<int64_t>(invalidated));
  CHECK(info("evicted_clients") == "0");
  user("CLIENT TRACKING OFF");
  CHECK(info_number("mem_clients_normal") < 50'000);
}

TEST_CASE_FIXTURE(LimitedClients, "a table far over a lowered limit is invalidated whole") {
  redis("CONFIG SET maxmemory-clients 0");
  user("CLIENT TRACKING ON");
  user.call(with_names({"EXISTS"}, 0, 20'000));
  redis("CONFIG SET maxmemory-clients 1mb");
  advance(200);
  CHECK(user.replies() == ">[invalidate, (nil)]");
  CHECK(info("tracking_total_keys") == "0");
}

TEST_CASE_FIXTURE(LimitedClients, "a long broadcast is sent in parts, to all whose prefix fits") {
  Client other = connect();
  other("HELLO 3");
  other("CLIENT TRACKING ON BCAST PREFIX j PREFIX k1 PREFIX k20x PREFIX l");
  user("CLIENT TRACKING ON BCAST PREFIX k");
  redis("EVAL \"for i = 1, 5000 do redis.call('SET', 'k' .. i, 1) end\" 0");
  const std::string heard = user.replies();
  CHECK(occurrences(heard, "invalidate") > 1);
  CHECK(occurrences(heard, "k") == 5000);
  CHECK(occurrences(other.replies(), "k") == 1111);
}

// Each transaction or pipeline below runs in one turn, before anything is freed in the background.

TEST_CASE_FIXTURE(Transcript, "watches that are still being freed have ended") {
  redis.call(with_names({"WATCH"}, 0, 2000));
  for (const std::vector<std::string>& command : std::vector<std::vector<std::string>>{
           {"UNWATCH"}, {"WATCH", "name:1;"}, {"SET", "name:0;", "x"}, {"MULTI"}, {"EXEC"}}) {
    redis.send(command);
  }
  CHECK(redis.replies() == "OK | OK | OK | OK | []");

  redis.call(with_names({"WATCH"}, 0, 2000));
  redis.send({"UNWATCH"});
  redis.send({"WATCH", "name:1;"});
  redis.replies();
  connect()("SET name:1; x");
  redis("MULTI");
  CHECK(redis("EXEC") == "(nil)");
}

TEST_CASE_FIXTURE(Transcript, "subscriptions that are still being freed have ended") {
  Client staying = connect();
  staying("SUBSCRIBE name:999;");
  staying("PSUBSCRIBE name:998;");
  redis.call(with_names({"SUBSCRIBE"}, 0, 1000));
  redis.call(with_names({"PSUBSCRIBE"}, 0, 1000));
  for (const std::vector<std::string>& command :
       std::vector<std::vector<std::string>>{{"RESET"},
                                             {"PUBLISH", "name:997;", "x"},
                                             {"PUBSUB", "NUMSUB", "name:999;"},
                                             {"PUBSUB", "NUMPAT"},
                                             {"PUBSUB", "CHANNELS"},
                                             {"INFO", "stats"}}) {
    redis.send(command);
  }
  const std::string replies = redis.replies();
  CHECK(replies.starts_with("RESET | 0 | [name:999;, 1] | 1 | [name:999;] | "));
  CHECK(replies.find("pubsub_channels:1\r\npubsub_patterns:1\r") != std::string::npos);
  CHECK(info("pubsub_channels") == "1");
}

TEST_CASE_FIXTURE(LimitedClients, "prefixes that are still being freed have ended") {
  user.call(with_names({"CLIENT", "TRACKING", "ON", "BCAST"}, 0, 1000, "PREFIX"));
  user.send({"CLIENT", "TRACKING", "OFF"});
  user.send({"CLIENT", "TRACKING", "ON", "BCAST", "PREFIX", "name:999;"});
  CHECK(user("SET name:998; x") == "OK | OK | OK");
  CHECK(user("SET name:999; x") == "OK | >[invalidate, [name:999;]]");
  CHECK(info("tracking_total_prefixes") == "1");
}

struct ManyPending : Transcript {
  ManyPending() {
    for (int i = 0; i < 3002; ++i) redis.send({"XADD", "s", "1-*", "f", "v"});
    redis("XGROUP CREATE s g 0");
    redis("XREADGROUP GROUP g ann COUNT 1500 STREAMS s >");
    redis("XREADGROUP GROUP g bob COUNT 2 STREAMS s >");
    redis("XREADGROUP GROUP g ann STREAMS s >");
    bytes = std::stoi(redis("MEMORY USAGE s"));
  }
  int bytes = 0;
};

TEST_CASE_FIXTURE(ManyPending, "a consumer's entries are gone at once, and freed later") {
  for (const char* line :
       {"MULTI", "XGROUP DELCONSUMER s g ann", "XPENDING s g", "XACK s g 1-5",
        "XCLAIM s g bob 0 1-6 JUSTID", "XCLAIM s g ann 0 1-7 FORCE JUSTID",
        "XAUTOCLAIM s g cy 0 0 JUSTID", "COPY s copy", "RENAME s t", "INFO memory"}) {
    redis(line);
  }
  const std::string replies = redis("EXEC");
  CHECK(
      replies.starts_with("[3000, [2, 1-1500, 1-1501, [[bob, 2]]], 0, [], [1-7], "
                          "[0-0, [1-7, 1-1500, 1-1501], []], 1, OK, "));
  CHECK(replies.find("lazyfree_pending_objects:0") == std::string::npos);
  CHECK(redis("XPENDING t g") == "[3, 1-7, 1-1501, [[cy, 3]]]");
  CHECK(redis("XPENDING copy g") == "[3, 1-7, 1-1501, [[cy, 3]]]");
  CHECK(std::stoi(redis("MEMORY USAGE t")) < bytes / 4);
  CHECK(engine().store().entries().accounts_are_right());
}

TEST_CASE_FIXTURE(ManyPending, "a stream can be saved or deleted while it is being swept") {
  for (const char* line : {"MULTI", "XGROUP DELCONSUMER s g ann", "DUMP s", "DEL s", "SET s x"})
    redis(line);
  const std::string replies = redis("EXEC");
  const size_t start = std::string_view("[3000, ").size();
  const std::string dumped = replies.substr(start, replies.rfind(", 1, OK]") - start);
  CHECK(redis.call({"RESTORE", "t", "0", dumped}) == "OK");
  CHECK(redis("XPENDING t g") == "[2, 1-1500, 1-1501, [[bob, 2]]]");
  CHECK(info("lazyfree_pending_objects") == "0");
}

TEST_CASE_FIXTURE(ManyPending, "a group is gone at once, and freed later") {
  const int64_t used = info_number("used_memory");
  for (const char* line :
       {"MULTI", "XGROUP DESTROY s g", "XGROUP CREATE s g 0", "XPENDING s g", "INFO memory"}) {
    redis(line);
  }
  const std::string replies = redis("EXEC");
  CHECK(replies.starts_with("[1, OK, [0, (nil), (nil), (nil)], "));
  CHECK(replies.find("lazyfree_pending_objects:1") != std::string::npos);
  CHECK(info_number("used_memory") < used - bytes * 3 / 4);
  CHECK(engine().store().entries().accounts_are_right());
}

}  // namespace
}  // namespace miniredis
