#include "actors/cluster/middleman.hpp"

#include <caf/actor_system_config.hpp>
#include <caf/io/basp_broker.hpp>
#include <caf/io/middleman.hpp>
#include <caf/io/network/default_multiplexer.hpp>
#include <caf/openssl/manager.hpp>
#include <random>

#include "actors/cluster/tls_files.hpp"

namespace miniredis {
namespace {

caf::node_id random_node_id() {
  std::random_device device;
  caf::node_id::default_data::host_id_type host;
  for (uint8_t& byte : host) byte = static_cast<uint8_t>(device());
  return caf::make_node_id(1, host);
}

class Middleman final : public caf::io::middleman {
 public:
  explicit Middleman(caf::actor_system& system) : middleman(system), multiplexer_(&system) {}

  caf::io::network::multiplexer& backend() override { return multiplexer_; }

  void init(caf::actor_system_config& config) override {
    middleman::init(config);
    // CAF routes by an id made of MAC addresses and the pid, which repeats across containers and
    // their restarts. It has no way to choose another, but nothing has read this one yet.
    const_cast<caf::node_id&>(system().node()) = random_node_id();
  }

  void start() override {
    // Peers have no business spawning actors here.
    system().registry().erase(caf::atom("SpawnServ"));
    system().registry().erase(caf::atom("ConfigServ"));
    middleman::start();
  }

  void stop() override {
    const caf::actor broker = middleman_broker(system());
    middleman::stop();
    // A handshake that is still under way holds a promise, which holds the broker itself.
    caf::actor_cast<caf::io::basp_broker*>(broker)->ctx.clear();
  }

 private:
  caf::io::network::default_multiplexer multiplexer_;
};

}  // namespace

Runtime::Modules cluster_modules(const Settings& settings) {
  if (settings.cluster_listen.empty()) return {};
  const auto tls =
      settings.tls_ca_cert_file.empty() ? nullptr : std::make_shared<TlsFiles>(settings);
  return [tls](caf::actor_system_config& config) {
    // The multiplexer's thread is the only one that the middleman gets.
    config.set("middleman.workers", 0);
    config.set("middleman.attach-utility-actors", true);
    config.set("middleman.heartbeat-interval",
               caf::timespan(std::chrono::milliseconds(middleman_heartbeat)));
    // This could not follow cluster-node-timeout, so the links actor cuts silent connections.
    config.set("middleman.connection-timeout", caf::timespan(0));
    config.module_factories.emplace_back(
        [](caf::actor_system& system) { return new Middleman(system); });
    if (!tls) return;
    config.openssl_certificate = tls->certificate.path();
    config.openssl_key = tls->key.path();
    config.openssl_cafile = tls->authority.path();
    // The capture keeps the files for as long as the configuration.
    config.module_factories.emplace_back(
        [tls](caf::actor_system& system) { return caf::openssl::manager::make(system, {}); });
  };
}

caf::actor middleman_broker(caf::actor_system& system) {
  return system.middleman().named_broker<caf::io::basp_broker>(caf::atom("BASP"));
}

/// The hash of a node id is 64 of its random bits.
ProcessId process_of(const caf::node_id& node) { return std::hash<caf::node_id>{}(node); }

}  // namespace miniredis
