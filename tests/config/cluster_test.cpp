#include <filesystem>

#include "config/address.hpp"
#include "tests/config/fixture.hpp"

namespace miniredis {
namespace {

const std::string tls = "tls-cert-file = 'c'\ntls-key-file = 'k'\ntls-ca-cert-file = 'a'\n";

TEST_CASE("an address is host:port, with IPv6 in brackets") {
  for (const std::string text : {"10.0.0.1:1", "cache-1.internal:65535", "[::1]:7000"}) {
    CHECK(to_string(parse_host_port(text).value_or(HostPort{})) == text);
  }
  CHECK(parse_host_port("[::1]", PortIs::optional) == HostPort{"::1", 0});
  for (const std::string text : {"", "a", "a:", ":1", "a:0", "a:65536", "a:-1", "a:1x", "::1:7000",
                                 "[::1", "[::1]7", "[a]:1", "a b:1", "127.1:1"}) {
    CAPTURE(text);
    CHECK_FALSE(parse_host_port(text));
  }
  CHECK((is_loopback("127.8.0.1") && is_loopback("::1") && is_loopback("LocalHost")));
  CHECK_FALSE((is_loopback("127.example") || is_loopback("0.0.0.0") || is_loopback("::")));
  CHECK((is_wildcard("0.0.0.0") && is_wildcard("::") && !is_wildcard("::1")));
}

TEST_CASE("a node finds its own address") {
  const auto own = [](std::string listen, std::vector<std::string> peers,
                      std::string announce = "") {
    Settings settings;
    settings.cluster_listen = std::move(listen);
    settings.cluster_peers = std::move(peers);
    settings.cluster_announce = std::move(announce);
    return own_cluster_address(settings);
  };
  CHECK(own("127.0.0.2:1", {"127.0.0.1:1", "127.0.0.2:1"}) == "127.0.0.2:1");
  CHECK(own("127.0.0.1:1", {"localhost:1", "localhost:2"}) == "localhost:1");
  CHECK(own("0.0.0.0:1", {"203.0.113.1:1", "127.0.0.1:1", "127.0.0.1:2"}) == "127.0.0.1:1");
  CHECK(own("0.0.0.0:1", {"203.0.113.1:1", "203.0.113.2:1"}, "203.0.113.2") == "203.0.113.2:1");
  CHECK(own("[::1]:1", {}) == "[::1]:1");
  CHECK(own("0.0.0.0:1", {}, "cache:6379") == "cache:1");
  CHECK_THROWS(own("0.0.0.0:1", {}));
  CHECK_THROWS(own("127.0.0.1:1", {"127.0.0.2:1"}));
  CHECK_THROWS(own("0.0.0.0:1", {"127.0.0.1:1", "127.0.0.2:1"}));
}

TEST_CASE_FIXTURE(ConfigFixture, "cluster settings that do not go together stop the start") {
  const std::string listen = "cluster-listen = '127.0.0.1:1'\n";
  CHECK(start(listen, {"--cluster-peers", "127.0.0.1:1, 127.0.0.1:2"}) == "OK");
  CHECK(get("cluster-peers") == "127.0.0.1:1,127.0.0.1:2");
  CHECK(mentions(start("cluster-listen = '7000'"), "expected host:port"));
  CHECK(mentions(start(listen + "cluster-peers = ['a']"), "host:port"));
  CHECK(mentions(start("cluster-join = 'a:1'"), "cluster-join needs cluster-listen"));
  CHECK(mentions(start("cluster-announce = 'a'"), "cluster-announce needs cluster-listen"));
  CHECK(mentions(start(tls), "tls-cert-file needs cluster-listen"));
  CHECK(mentions(start(listen + "cluster-join = 'a:1'\ncluster-peers = ['a:1']"), "only one"));
  CHECK(mentions(start(listen + "cluster-peers = ['a:1', 'a:1']"), "more than once"));
  CHECK(mentions(start(listen + "cluster-peers = ['127.0.0.1:2']"), "must include this node"));
  CHECK(mentions(start(listen + "cluster-join = '127.0.0.1:1'"), "this node itself"));
  CHECK(mentions(start(listen + "tls-cert-file = 'c'"), "tls-key-file is not set"));
}

TEST_CASE_FIXTURE(ConfigFixture, "a plain link is for loopback, with no password") {
  const std::string listen = "cluster-listen = '127.0.0.1:1'\n";
  for (const std::string& unsafe :
       {std::string("cluster-listen = '203.0.113.1:1'"), listen + "cluster-join = 'a:1'",
        listen + "requirepass = 'x'"}) {
    CHECK(mentions(start(unsafe), "scripts/make-certs"));
    CHECK(start(tls + unsafe) == "OK");
  }
  REQUIRE(start(listen) == "OK");
  CHECK(mentions(set({{"hz", "5"}, {"requirepass", "x"}}), "'requirepass') - with requirepass"));
  write(listen + "requirepass = 'x'");
  CHECK(mentions(reload(), "scripts/make-certs"));
  CHECK(get("requirepass").empty());
  CHECK(set("cluster-node-timeout", "500") == "OK");
}

TEST_CASE_FIXTURE(ConfigFixture, "dir is an existing folder, shown absolute and fixed") {
  REQUIRE(run({}) == "OK");
  CHECK(get("dir") == std::filesystem::current_path().string());
  CHECK(mentions(set("dir", folder), "can't set"));
  CHECK(mentions(run({"--dir", folder + "/missing"}), "is not an existing folder"));
}

}  // namespace
}  // namespace miniredis
