// Keys that were saved stay saved, whatever fails while their slots move.

#include "keyspace/cluster/cluster.hpp"
#include "keyspace/engine.hpp"
#include "tests/actors/cluster/test_cluster.hpp"
#include "tests/actors/failing_calls.hpp"

namespace miniredis {
namespace {

/// Node 1 has `saved_key` in its snapshot, and its first move will take that.
struct SavedPair : TestCluster {
  explicit SavedPair(const std::string& save_points = "3600 1")
      : TestCluster(2, {"--save", save_points}) {
    REQUIRE(ask(1, "SET " + saved_key + " saved") == "OK");
    REQUIRE(ask(0, "SAVE") == "OK");
    REQUIRE(ask(1, "SAVE") == "OK");
  }

  void leave() { REQUIRE(server(1).redis("CLUSTER LEAVE") == "OK"); }
  bool has_key(size_t node) { return state(node).territory().owns(hash_slot_of(saved_key)); }
  void step_until(Giver::Stage stage) {
    while (state(1).giver().stage() != stage) REQUIRE(step());
  }
  void crash_and_restart_all() {
    for (size_t node = 0; node < size(); ++node) crash(node);
    for (size_t node = 0; node < size(); ++node) restart(node);
  }
  /// As soon as it can be had, since further moves would only take time.
  std::string value() {
    for (int steps = 0; !has_key(0) && !has_key(1); ++steps) REQUIRE((step() && steps < 100));
    REQUIRE(has_key(0) != has_key(1));
    return std::string(server(has_key(0) ? 0 : 1)
                           .engine()
                           .store()
                           .find(0, saved_key, Lookup::quiet)
                           .string()
                           .value_or("(nil)"));
  }
  bool is(size_t node, const std::string& role) {
    return ask(node, "CLUSTER INFO").find("cluster_my_role:" + role) != std::string::npos;
  }

  std::string saved_key = key_of(1);
};

TEST_CASE_FIXTURE(SavedPair, "saved keys outlive a crash of a node that has just joined") {
  const size_t joiner = join();
  finish_moves();
  REQUIRE(has_key(joiner));
  CHECK(ask(1, "SAVE") == "OK");
  crash_and_restart_all();
  finish_moves();
  CHECK(ask(0, "GET " + saved_key) == "saved");
}

TEST_CASE("saved keys outlive a crash or a broken link after any message of a move") {
  for (const bool crashes : {true, false}) {
    for (int messages = 0, after_commit = 0; after_commit < 2; ++messages) {
      CAPTURE(messages);
      SavedPair nodes;
      nodes.leave();
      for (int i = 0; i < messages; ++i) REQUIRE(nodes.step());
      after_commit += nodes.has_key(1) ? 0 : 1;
      crashes ? nodes.crash_and_restart_all() : nodes.reset_links(0);
      CHECK(nodes.value() == "saved");
    }
  }
}

TEST_CASE("saved keys outlive the failure of any system call of a move, and a crash after it") {
  for (size_t first = 0;; ++first) {
    CAPTURE(first);
    SavedPair nodes;
    {
      const FailingCalls calls(nodes.folder(), {.first = first});
      nodes.leave();
      while (!nodes.has_key(0) && nodes.step()) REQUIRE(!(nodes.has_key(0) && nodes.has_key(1)));
      if (!calls.has_struck()) {
        CHECK(first > 30);
        break;
      }
    }
    // Once the giver has saved again, its snapshot is no fallback.
    if (!nodes.has_key(1)) REQUIRE(nodes.server(1).redis("SAVE") == "OK");
    nodes.crash_and_restart_all();
    CHECK(nodes.value() == "saved");
  }
}

TEST_CASE("whichever system call of its start fails, a node keeps its id and its keys") {
  SavedPair nodes;
  const NodeId id = nodes.state(1).membership().id();
  for (size_t first = 0;; ++first) {
    CAPTURE(first);
    nodes.crash(1);
    const FailingCalls calls(nodes.folder_of(1), {.first = first});
    try {
      nodes.restart(1);
    } catch (const std::runtime_error& error) {
      CHECK(error.what() == doctest::Contains("Input/output error"));
      continue;
    }
    CHECK(nodes.state(1).membership().id() == id);
    CHECK(nodes.value() == "saved");
    if (!calls.has_struck()) break;
  }
}

TEST_CASE("a node takes no slots while its disk is full") {
  SavedPair nodes("");
  {
    const FailingCalls full(nodes.folder_of(0), {.lasts = true, .error = ENOSPC, .only = "write"});
    nodes.leave();
    nodes.advance(2500);
    CHECK(nodes.state(0).territory().owned().count() == hash_slot_count / 2);
    CHECK(nodes.ask(0, "GET " + nodes.saved_key) == "saved");
  }
  nodes.finish_moves();
  CHECK(nodes.ask(0, "SAVE") == "OK");
  nodes.crash(1);
  nodes.crash(0);
  nodes.restart(0);
  CHECK(nodes.ask(0, "GET " + nodes.saved_key) == "saved");
}

TEST_CASE("a disk that fills up just before the commit delays the slots, and loses no key") {
  SavedPair nodes("");
  nodes.leave();
  nodes.step_until(Giver::Stage::frozen);
  {
    const FailingCalls full(nodes.folder_of(0), {.lasts = true, .error = ENOSPC, .only = "write"});
    nodes.settle();
    nodes.reset_links(0);
    nodes.advance(4000);
    CHECK(!nodes.has_key(0));
    CHECK(!nodes.has_key(1));
    CHECK(nodes.is(1, "leaving"));
  }
  nodes.finish_moves();
  CHECK(nodes.ask(0, "GET " + nodes.saved_key) == "saved");
}

TEST_CASE_FIXTURE(SavedPair, "a forgotten node's slots are not taken while the disk is full") {
  const NodeId dead = state(1).membership().id();
  crash(1);
  settle();
  {
    const FailingCalls full(folder_of(0), {.lasts = true, .error = ENOSPC, .only = "write"});
    CHECK(ask(0, "CLUSTER FORGET " + dead) == "OK");
    CHECK(ask(0, "SET " + saved_key + " new").starts_with("CLUSTERDOWN"));
  }
  advance(1100);
  CHECK(ask(0, "SET " + saved_key + " new") == "OK");
  CHECK(ask(0, "SAVE") == "OK");
  crash(0);
  restart(0);
  CHECK(ask(0, "GET " + saved_key) == "new");
}

TEST_CASE_FIXTURE(SavedPair, "a change that could not be written is written later") {
  {
    const FailingCalls full(folder_of(0), {.lasts = true, .error = ENOSPC, .only = "write"});
    CHECK(ask(0, "CONFIG SET maxmemory-samples 9") == "OK");
  }
  advance(1100);
  crash(1);
  crash(0);
  restart(0);
  CHECK(server(0).engine().settings().maxmemory_samples == 9);
}

TEST_CASE_FIXTURE(SavedPair, "a hand-over stands once the state file has been renamed") {
  int error = EIO;
  SUBCASE("the sync fails") {}
  SUBCASE("the file system cannot sync folders") { error = EINVAL; }
  leave();
  const FailingCalls calls(folder_of(1), {.lasts = true, .error = error, .only = "fsync folder"});
  finish_moves();
  CHECK(is(1, "left"));
  CHECK(ask(0, "GET " + saved_key) == "saved");
}

TEST_CASE_FIXTURE(SavedPair, "what the giver saves during a move, the taker saves too") {
  leave();
  SUBCASE("while the taker saves") { step_until(Giver::Stage::saving); }
  SUBCASE("once the slots are frozen") {
    step_until(Giver::Stage::saving);
    CHECK(server(1).redis("SET " + saved_key + " later") == "OK");
    step_until(Giver::Stage::frozen);
  }
  if (state(1).giver().stage() == Giver::Stage::saving)
    CHECK(server(1).redis("SET " + saved_key + " later") == "OK");
  CHECK(server(1).redis("SAVE") == "OK");
  while (has_key(1)) REQUIRE(step());
  crash_and_restart_all();
  CHECK(value() == "later");
}

TEST_CASE_FIXTURE(SavedPair,
                  "a move ends although the giver is written to and saved all the time") {
  Client writer = server(1).connect();
  const std::string counter = "{" + saved_key + "}count";
  int saved = 0;
  bool is_waiting = false;
  leave();
  for (int steps = 0; has_key(1); ++steps) {
    REQUIRE(steps < 100);
    const std::string reply = is_waiting ? writer.replies() : writer("INCR " + counter);
    is_waiting = reply.empty();
    if (!is_waiting) saved = std::stoi(reply);
    REQUIRE(server(1).redis("SAVE") == "OK");
    REQUIRE(step());
  }
  crash_and_restart_all();
  CHECK(value() == "saved");
  settle();
  CHECK(ask(0, "GET " + counter) == std::to_string(saved));
}

TEST_CASE_FIXTURE(SavedPair, "keys in the snapshot whose move was not committed are dropped") {
  leave();
  step_until(Giver::Stage::frozen);
  crash(0);
  settle();
  CHECK(ask(1, "CLUSTER LEAVE ABORT") == "OK");
  restart(0);
  CHECK(server(0).engine().store().has_entry(0, saved_key));
  settle();
  CHECK(ask(0, "DBSIZE") == "1");
  advance(3300);
  CHECK(!server(0).engine().store().has_entry(0, saved_key));
}

}  // namespace
}  // namespace miniredis
