#include "keyspace/engine.hpp"
#include "keyspace/scripting/scripting.hpp"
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

TEST_CASE("what is flagged no-cluster loads in a cluster, but runs only on a single server") {
  const std::string script = R"("#!lua flags=no-cluster,no-writes\nreturn 1")";
  const std::string library =
      R"("#!lua name=lib\nredis.register_function{function_name='f', flags={'no-cluster'}, )"
      R"(callback=function() return 1 end}")";
  const auto check_all_give = [&](const auto& redis, const std::string& reply) {
    const std::string sha = redis("SCRIPT LOAD " + script);
    CHECK(redis("FUNCTION LOAD " + library) == "lib");
    for (const std::string& call :
         {"EVAL " + script, "EVAL_RO " + script, "EVALSHA " + sha, std::string("FCALL f")})
      CHECK(redis(call + " 1 b") == reply);
  };
  Transcript single;
  check_all_give([&](const std::string& line) { return single.redis(line); }, "1");
  for (const char* routing : {"forward", "redirect"}) {
    TestCluster nodes(2, {"--cluster-routing", routing});
    check_all_give([&](const std::string& line) { return nodes.ask(0, line); },
                   "ERR Can not run script on cluster, 'no-cluster' flag is set.");
  }
}

TEST_CASE("a script may touch any slot of its node, and none of another's") {
  TestCluster nodes(2);
  const std::string touch = R"-(EVAL "#!lua\nreturn redis.call('INCR', ARGV[1])" 1 b )-";
  CHECK(nodes.ask(1, touch + "c") == "1");
  CHECK(nodes.ask(1, touch + "a").starts_with("ERR Script attempted to access a non local key"));
}

}  // namespace
}  // namespace miniredis
