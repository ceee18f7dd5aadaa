#include "tests/config/fixture.hpp"

namespace miniredis {
namespace {

const std::string tls_port = "tls-port = 6380\ntls-cert-file = 'c'\ntls-key-file = 'k'\n";
const std::string anyone = "tls-auth-clients = 'no'\n";
const std::string ca = "tls-ca-cert-file = 'a'\n";
const std::string clients_ca = "tls-clients-ca-cert-file = 'b'\n";

TEST_CASE_FIXTURE(ConfigFixture, "tls-port needs a CA only to check clients") {
  CHECK(mentions(start("tls-port = 6380"), "needs tls-cert-file and tls-key-file"));
  CHECK(mentions(start(tls_port), "needs tls-ca-cert-file"));
  CHECK(mentions(start(clients_ca), "needs tls-port"));
  CHECK(mentions(start(tls_port + ca + "port = 6380"), "are the same"));
  for (const std::string& choice : {anyone, ca, clients_ca})
    CHECK(start(tls_port + choice) == "OK");
}

TEST_CASE_FIXTURE(ConfigFixture, "the CA that admits nodes does not admit clients by default") {
  const std::string node = tls_port + "cluster-listen = '203.0.113.1:1'\n" + ca;
  CHECK(mentions(start(node), "could join as a node"));
  CHECK(start(node + clients_ca) == "OK");
  CHECK(start(node + anyone) == "OK");
}

TEST_CASE_FIXTURE(ConfigFixture, "beside tls-port, links without a CA are plain") {
  const std::string node = tls_port + anyone + "cluster-listen = ";
  CHECK(start(node + "'127.0.0.1:1'") == "OK");
  CHECK(mentions(start(node + "'203.0.113.1:1'"), "need TLS"));
  CHECK(mentions(start(node + "'127.0.0.1:1'\nrequirepass = 'x'"), "need TLS"));
}

}  // namespace
}  // namespace miniredis
