#include "commands/engine/engine.hpp"
#include "commands/scripting/scripting.hpp"
#include "tests/actors/cluster/test_cluster.hpp"

namespace miniredis {
namespace {

TEST_CASE("a node that joins is sent the loaded scripts, and keeps them") {
  TestCluster nodes(1);
  SUBCASE("one that EVAL had sent before") { CHECK(nodes.ask(0, "EVAL 'return 7' 0") == "7"); }
  SUBCASE("a new one") {}
  const std::string sha = nodes.ask(0, "SCRIPT LOAD 'return 7'");
  CHECK(nodes.ask(0, "SCRIPT FLUSH NONSENSE").starts_with("ERR"));
  const size_t joiner = nodes.join();
  nodes.finish_moves();
  for (size_t i = 0; i < ScriptCache::max_unpinned_scripts; ++i)
    nodes.server(joiner).redis.call({"EVAL", "return -" + std::to_string(i), "0"});
  CHECK(nodes.ask(joiner, "EVALSHA " + sha + " 0") == "7");
}

TEST_CASE("a node that joins is sent no script that was flushed") {
  TestCluster nodes(2);
  const std::string sha = nodes.ask(0, "SCRIPT LOAD 'return 7'");
  CHECK(nodes.ask(1, "SCRIPT FLUSH") == "OK");
  const size_t joiner = nodes.join();
  nodes.finish_moves();
  CHECK(nodes.ask(joiner, "SCRIPT EXISTS " + sha) == "[0]");
}

}  // namespace
}  // namespace miniredis
