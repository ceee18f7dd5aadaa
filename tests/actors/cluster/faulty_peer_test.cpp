#include "keyspace/cluster/membership/frames.hpp"
#include "tests/actors/cluster/test_cluster.hpp"

namespace miniredis {
namespace {

constexpr const char* wrong_shape = "CLUSTERDOWN Another node's reply has the wrong shape";

/// Node 0 owns the key b. The tests speak for node 1, which owns a.
struct FaultyPeer : TestCluster {
  explicit FaultyPeer(size_t founders = 2) : TestCluster(founders) {
    REQUIRE(ask(0, "SET b 1") == "OK");
    hold(1);
  }

  /// What the client gets if node 1 answers its part of the command with `reply`.
  std::string joined(std::string_view command, std::string_view reply) {
    REQUIRE(ask(0, command) == "");
    std::string frame;
    WireWriter out(frame);
    write_enum(out, Frame::replies);
    RunReplies{.client = client, .count = 1, .bytes = reply}.write(out);
    forge(1, 0, frame);
    return server(0).redis.replies();
  }

  uint64_t client = std::stoull(ask(0, "CLIENT ID"));
};

TEST_CASE_FIXTURE(FaultyPeer, "a peer's reply of the wrong shape fails its command, and no more") {
  using Case = std::pair<std::string, std::string>;
  for (const Case& one : std::vector<Case>{{"MGET a b", ":1\r\n"},
                                           {"MGET a b", "*2\r\n_\r\n_\r\n"},
                                           {"MSET a 1 b 1", ":1\r\n"},
                                           {"EXISTS a b", "+OK\r\n"},
                                           {"DBSIZE", "*1\r\n:1\r\n"},
                                           {"KEYS *", "$1\r\na\r\n"},
                                           {"PUBSUB CHANNELS", "*1\r\n*1\r\n:1\r\n"},
                                           {"PUBSUB NUMSUB c", "(2\r\n"},
                                           {"PUBSUB NUMSUB c", "*0\r\n"},
                                           {"PUBSUB NUMSUB c", "*2\r\n$1\r\nc\r\n+OK\r\n"}}) {
    CAPTURE(one.first);
    CHECK(joined(one.first, one.second) == wrong_shape);
  }
  CHECK(joined("MGET a b", "*1\r\n$1\r\nx\r\n") == "[x, 1]");
  CHECK(joined("MGET a b", "-ERR its own\r\n") == "ERR its own");
}

TEST_CASE_FIXTURE(FaultyPeer, "counts from peers are added without overflow") {
  for (const char* command : {"DBSIZE", "EXISTS a b"}) {
    CHECK(joined(command, ":9223372036854775806\r\n") == "9223372036854775807");
    CHECK(joined(command, ":9223372036854775807\r\n") == wrong_shape);
    CHECK(joined(command, ":-1\r\n") == wrong_shape);
  }
}

TEST_CASE_FIXTURE(FaultyPeer, "a peer's page of a scan needs a cursor that fits, and keys") {
  const std::string first_page = ask(0, "SCAN 0 COUNT 1000");
  const std::string next = "SCAN " + first_page.substr(1, first_page.find(',') - 1);
  CHECK(joined(next, ":0\r\n") == wrong_shape);
  CHECK(joined(next, "*2\r\n$1\r\nx\r\n*0\r\n") == wrong_shape);
  CHECK(joined(next, "*2\r\n$9\r\n268435456\r\n*0\r\n") == wrong_shape);
  CHECK(joined(next, "*2\r\n$1\r\n0\r\n:1\r\n") == wrong_shape);
  CHECK(joined(next, "*2\r\n$1\r\n0\r\n*1\r\n$1\r\na\r\n") == "[0, [a]]");
}

TEST_CASE("only the node that has a command can say that it is blocked") {
  FaultyPeer nodes(3);
  CHECK(nodes.ask(0, "BLPOP c 0") == "");
  std::string frame;
  WireWriter out(frame);
  write_enum(out, Frame::blocked);
  out.number(nodes.client);
  nodes.forge(2, 0, frame);
  Client other = nodes.server(0).connect();
  CHECK(other("INFO clients").c_str() == doctest::Contains("\nblocked_clients:0"));
  nodes.forge(1, 0, frame);
  CHECK(other("INFO clients").c_str() == doctest::Contains("\nblocked_clients:1"));
}

}  // namespace
}  // namespace miniredis
