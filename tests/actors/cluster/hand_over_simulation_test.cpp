// Slots move under a counting load, while a seeded network delays every message. At a chosen stage
// of a hand-over something fails, and more may fail afterwards. Some runs have save points.

#include <algorithm>
#include <random>
#include <set>

#include "keyspace/cluster/cluster.hpp"
#include "keyspace/engine.hpp"
#include "tests/actors/cluster/test_cluster.hpp"

namespace miniredis {
namespace {

using Stage = Giver::Stage;

enum class Fault : uint8_t { delay, link_reset, giver_crash, taker_crash, both_crash };
/// The stages, and then the moment when only the giver knows of its commit.
constexpr std::array<std::optional<Stage>, 5> moments{
    Stage::offering, Stage::copying, Stage::catching_up, Stage::frozen, std::nullopt};

constexpr const char* deadline = "1800000000000";
/// More than a parcel holds, so that a move has every stage.
constexpr int ballast_keys = 600;

class HandOverSimulation {
 public:
  HandOverSimulation(uint64_t seed, bool is_join)
      : random_(seed),
        nodes_(is_join ? 2 : 3, {"--save", seed % 3 == 0 ? "1 1" : ""}),
        giver_(nodes_.size() - 1) {
    tag_ = "{" + nodes_.key_of(giver_) + "}";
    for (int i = 0; i < 30; ++i) {
      counters_.push_back({(i < 6 ? tag_ : "") + "counter" + std::to_string(i)});
      REQUIRE(nodes_.ask(0, "SET " + counters_.back().key + " 0 PXAT " + deadline) == "OK");
    }
    write_ballast();
    if (is_join) {
      taker_ = nodes_.join();
      // Until then it is rightly refusing keys.
      while (nodes_.state(taker_).reachable_hash_slots() < hash_slot_count) REQUIRE(nodes_.step());
    } else {
      REQUIRE(nodes_.server(giver_).redis("CLUSTER LEAVE") == "OK");
    }
    for (size_t node = 0; node < nodes_.size(); ++node) connect(node);
  }

  void run(Fault fault, std::optional<Stage> moment) {
    const size_t hash_slots_at_first = nodes_.state(giver_).territory().owned().count();
    const auto is_the_moment = [&] {
      Cluster& giver = nodes_.state(giver_);
      return moment ? giver.giver().stage() == moment
                    : giver.territory().owned().count() < hash_slots_at_first;
    };
    while (!is_the_moment()) {
      if (nodes_.state(giver_).giver().stage() == Stage::copying && ballast_version_ == 1)
        write_ballast();
      step();
    }
    strike(fault);
    for (int i = 0; i < 300; ++i) {
      step();
      if (fault != Fault::delay && chance(300)) strike(fault);
    }
    for (size_t node = 0; node < nodes_.size(); ++node) revive(node);
    nodes_.finish_moves();
    nodes_.advance(100);
    collect_replies();
    if (fault == Fault::delay) CHECK(errors_ == 0);
    check_outcome();
  }

 private:
  struct Counter {
    std::string key;
    std::vector<int> acknowledged;
    int unknown = 0;
  };
  struct Writer {
    size_t node = 0;
    Client client;
    Counter* awaited = nullptr;
  };

  bool chance(size_t one_in) { return random_() % one_in == 0; }

  void connect(size_t node) {
    for (int i = 0; i < 2; ++i) writers_.push_back({node, nodes_.server(node).connect()});
  }

  void write_ballast() {
    std::vector<std::string> words{"MSET"};
    ++ballast_version_;
    for (int i = 0; i < ballast_keys; ++i)
      words.insert(words.end(), {tag_ + std::to_string(i), std::to_string(ballast_version_)});
    REQUIRE(nodes_.server(giver_).redis.call(words) == "OK");
  }

  void step() {
    if (++steps_ > 20'000) throw std::runtime_error("the moment never came");
    if (chance(15)) {
      nodes_.jump(static_cast<Millis>(random_() % 100));
    } else if (chance(3)) {
      write();
    } else {
      nodes_.step(random_());
    }
    if (chance(10)) revive(random_() % nodes_.size());
    collect_replies();
    owned_hash_slots();
  }

  void write() {
    Writer& writer = writers_[random_() % writers_.size()];
    if (writer.awaited != nullptr) return;
    writer.awaited = &counters_[random_() % counters_.size()];
    writer.client.send({"INCR", writer.awaited->key});
  }

  void collect_replies() {
    for (Writer& writer : writers_) {
      const std::string reply = writer.awaited != nullptr ? writer.client.replies() : "";
      if (reply.empty()) continue;
      Counter& counter = *std::exchange(writer.awaited, nullptr);
      if (reply.starts_with("CLUSTERDOWN")) {
        ++errors_;
        if (reply.ends_with("unknown")) ++counter.unknown;
      } else {
        counter.acknowledged.push_back(std::stoi(reply));
      }
    }
  }

  void strike(Fault fault) {
    if (fault == Fault::link_reset) nodes_.reset_links(chance(2) ? giver_ : taker_, random_() % 3);
    if (fault == Fault::giver_crash || fault == Fault::both_crash) crash(giver_);
    if (fault == Fault::taker_crash || fault == Fault::both_crash) crash(taker_);
    if (fault != Fault::delay) return;
    const size_t slow = chance(2) ? giver_ : taker_;
    nodes_.hold(slow);
    for (int i = 0; i < 100; ++i) step();
    nodes_.hold(slow, false);
  }

  /// A node holds the only copy of its own slots, of those that it has been given unawares, and of
  /// those that a giver, having sent everything, may yet give it.
  void crash(size_t victim) {
    if (!nodes_.is_alive(victim)) return;
    lost_ |= nodes_.state(victim).territory().owned();
    if (nodes_.state(victim).taker().hash_slots_expected() > 0)
      lost_ |= ~owned_hash_slots() | frozen_hash_slots();
    nodes_.crash(victim, random_() % 3);
    std::erase_if(writers_, [victim](const Writer& writer) {
      if (writer.node == victim && writer.awaited != nullptr) ++writer.awaited->unknown;
      return writer.node == victim;
    });
  }

  HashSlots frozen_hash_slots() {
    HashSlots frozen;
    for (size_t node = 0; node < nodes_.size(); ++node) {
      if (!nodes_.is_alive(node)) continue;
      const Territory& territory = nodes_.state(node).territory();
      for (HashSlot hash_slot = 0; hash_slot < hash_slot_count; ++hash_slot) {
        if (territory.must_wait(hash_slot)) frozen.set(hash_slot);
      }
    }
    return frozen;
  }

  void revive(size_t node) {
    if (nodes_.is_alive(node)) return;
    nodes_.restart(node);
    connect(node);
  }

  /// Requires that no slot has two owners.
  HashSlots owned_hash_slots() {
    HashSlots all;
    for (size_t node = 0; node < nodes_.size(); ++node) {
      if (!nodes_.is_alive(node)) continue;
      const HashSlots& owned = nodes_.state(node).territory().owned();
      if ((all & owned).any()) FAIL("a slot has two owners");
      all |= owned;
    }
    return all;
  }

  void check_outcome() {
    CHECK(owned_hash_slots().all());
    for (const Writer& writer : writers_) CHECK(writer.awaited == nullptr);
    for (const Counter& counter : counters_) check(counter);
    if (!lost_[hash_slot_of(tag_)]) {
      std::string line = "MGET";
      for (int i = 0; i < ballast_keys; ++i) line += " " + tag_ + std::to_string(i);
      CHECK(std::ranges::count(nodes_.ask(0, line), '0' + ballast_version_) == ballast_keys);
    }
    size_t stored = 0;
    for (size_t node = 0; node < nodes_.size(); ++node)
      stored += nodes_.server(node).engine().store().size(0);
    CHECK(nodes_.ask(0, "DBSIZE") == std::to_string(stored));
  }

  void check(const Counter& counter) {
    INFO(counter.key);
    const std::string reply = nodes_.ask(0, "GET " + counter.key);
    const int value = reply == "(nil)" ? 0 : std::stoi(reply);
    const std::vector<int>& counts = counter.acknowledged;
    CHECK(value <= std::ssize(counts) + counter.unknown);
    if (lost_[hash_slot_of(counter.key)]) return;
    CHECK(value >= std::ssize(counts));
    CHECK(std::set(counts.begin(), counts.end()).size() == counts.size());
    CHECK(nodes_.ask(0, "PEXPIRETIME " + counter.key) == deadline);
  }

  std::mt19937_64 random_;
  TestCluster nodes_;
  size_t giver_;
  size_t taker_ = 0;
  std::string tag_;
  int ballast_version_ = 0;
  std::vector<Counter> counters_;
  std::vector<Writer> writers_;
  HashSlots lost_;
  int steps_ = 0;
  int errors_ = 0;
};

TEST_CASE("a hand-over survives every fault at every stage") {
  // doctest's --rand-seed picks other runs.
  uint64_t seed = uint64_t{doctest::getContextOptions()->rand_seed} * 25;
  for (const Fault fault : {Fault::delay, Fault::link_reset, Fault::giver_crash, Fault::taker_crash,
                            Fault::both_crash}) {
    for (const auto moment : moments) {
      ++seed;
      CAPTURE(seed);
      HandOverSimulation(seed, seed % 2 == 0).run(fault, moment);
    }
  }
}

}  // namespace
}  // namespace miniredis
