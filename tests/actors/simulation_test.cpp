#include <map>

#include "actors/runtime/runtime.hpp"
#include "keyspace/engine.hpp"
#include "protocol/reply_reader.hpp"
#include "tests/support/filling.hpp"

namespace miniredis {
namespace {

constexpr std::string_view settings = R"(
  maxmemory = "600kb"
  maxmemory-policy = "allkeys-lru"
  [[namespace]]
  name = "kept"
  prefix = "kept:"
  maxmemory-policy = "noeviction"
  [[namespace]]
  name = "volatile"
  prefix = "volatile:"
  maxmemory = "100kb"
  maxmemory-policy = "volatile-ttl"
)";

/// Clients with keys of their own send random commands while the limit and policy change. The
/// actors run in random order and only part of the way between steps, so messages are often stale.
///
/// All keys use slots of the same few sizes, and the store's pages come and go, so a stale handle
/// soon names another key. Removing that key shows as the loss of one that may not be evicted.
class Simulation : public Transcript {
 public:
  explicit Simulation(uint64_t seed) : Transcript({}, settings), random_(seed) {
    for (int i = 0; i < 6; ++i) users_.push_back({connect(), i});
    runtime().loop().shuffle(seed);
  }

  void step() {
    User& user = users_[random_.below(users_.size())];
    if (user.command.empty()) {
      send_command(user);
    } else if (!user.client.stream().received.empty()) {
      check_reply(user, std::exchange(user.client.stream().received, {}));
    }
    if (random_.below(30) == 0) jump(static_cast<Millis>(random_.below(40)));
    if (random_.below(600) == 0) change_settings();
    for (uint64_t turns = random_.below(7); turns > 0; --turns) runtime().loop().run_one_actor();
    if (random_.below(300) == 0) settle();
  }

  void check_accounts() {
    settle();
    REQUIRE(engine().store().entries().accounts_are_right());
  }

  /// Had the TTL actor lost a deadline, or the LRU actor a key, something would be left.
  void check_nothing_is_forgotten() {
    redis.replies();
    advance(longest_ttl + 200);
    for (const NamespaceHoldings& name_space : engine().store().holdings().namespaces)
      CHECK(name_space.expiring.keys == 0);
    CHECK(redis("CONFIG SET maxmemory-policy allkeys-lru maxmemory 1") == "OK");
    CHECK(engine().store().holdings().namespaces[0].total().keys == 0);
    CHECK(info_number("evicted_keys") > 100);
    CHECK(info_number("expired_keys") > 100);
  }

 private:
  static constexpr Millis longest_ttl = 3000;

  /// The command ran at some time between its sending and its reply, so a deadline is a range.
  struct Expected {
    std::string value;
    Millis earliest_deadline = INT64_MAX;
    Millis latest_deadline = INT64_MAX;
  };

  struct User {
    Client client;
    int number = 0;
    std::vector<std::string> command;
    Millis sent_at = 0;
  };

  template <class T>
  T one_of(std::initializer_list<T> choices) {
    return choices.begin()[random_.below(choices.size())];
  }

  void send_command(User& user) {
    const std::string name_space = one_of({"cache:", "cache:", "cache:", "volatile:", "kept:"});
    const std::string key = name_space + std::to_string(user.number) + ":" +
                            std::to_string(random_.below(name_space == "cache:" ? 150 : 20));
    const std::string value =
        std::to_string(random_.next()) + std::string(one_of({10, 900, 900, 3000}), 'v');
    const std::string ttl = std::to_string(1 + random_.below(longest_ttl));
    user.command = one_of<std::vector<std::string>>({{"SET", key, value},
                                                     {"SET", key, value, "PX", ttl},
                                                     {"SET", key, value, "PX", ttl},
                                                     {"GET", key},
                                                     {"GET", key},
                                                     {"DEL", key},
                                                     {"PEXPIRE", key, ttl},
                                                     {"PERSIST", key}});
    user.sent_at = clock.now();
    user.client.send(user.command);
  }

  void change_settings() {
    redis.send({"CONFIG", "SET", "maxmemory", one_of({"400kb", "600kb", "1mb", "0"}),
                "maxmemory-policy",
                one_of({"allkeys-lru", "allkeys-lfu", "allkeys-random", "allkeys-adaptive",
                        "volatile-lru", "volatile-ttl", "noeviction"})});
  }

  void check_reply(User& user, const std::string& bytes) {
    const ReplyToken reply = ReplyReader(bytes).next();
    const std::vector<std::string> command = std::exchange(user.command, {});
    const std::string& name = command[0];
    const std::string& key = command[1];
    INFO(name, " ", key);
    const auto set_deadline = [&](Expected& expected, const std::string& ttl) {
      expected.earliest_deadline = user.sent_at + std::stoll(ttl);
      expected.latest_deadline = clock.now() + std::stoll(ttl);
    };
    if (name == "SET") {
      if (reply.text == oom) return;
      model_[key] = {command[2]};
      if (command.size() > 3) set_deadline(model_[key], command[4]);
    } else if (name == "PERSIST") {
      if (reply.number == 1) model_.at(key) = {model_.at(key).value};
    } else if (name == "GET" ? reply.type == ReplyToken::Type::null : reply.number == 0) {
      check_may_be_missing(key);
    } else {
      REQUIRE(model_.contains(key));
      REQUIRE(model_[key].latest_deadline >= user.sent_at);
      if (name == "GET") REQUIRE(reply.text == model_[key].value);
      if (name == "PEXPIRE") set_deadline(model_[key], command[2]);
      if (name == "DEL") model_.erase(key);
    }
  }

  void check_may_be_missing(const std::string& key) {
    const auto expected = model_.extract(key);
    if (!expected || key.starts_with("cache:")) return;
    const Millis deadline = expected.mapped().earliest_deadline;
    REQUIRE(deadline < (key.starts_with("kept:") ? clock.now() : INT64_MAX));
  }

  Random random_;
  std::vector<User> users_;
  std::map<std::string, Expected> model_;
};

TEST_CASE(
    "under delayed messages no expired key is served, no wrong key goes, and the accounts hold") {
  for (uint64_t seed = 0; seed < 8; ++seed) {
    CAPTURE(seed);
    Simulation simulation(seed);
    for (int step = 1; step <= 20000; ++step) {
      simulation.step();
      if (step % 2000 == 0) simulation.check_accounts();
    }
    simulation.check_nothing_is_forgotten();
  }
}

}  // namespace
}  // namespace miniredis
