#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "actors/net/stream.hpp"
#include "actors/net/tls_server.hpp"
#include "actors/runtime/log.hpp"
#include "config/settings.hpp"

namespace boost::asio {
class io_context;
}

namespace miniredis {

/// The listening sockets, for as long as this object lives.
class Acceptors {
 public:
  using OnAccept = std::function<void(std::shared_ptr<Stream>)>;

  /// `on_refusal` is called instead for a client that would hold a descriptor that is kept for
  /// files or links. Throws std::runtime_error, with one line for the user, if an address cannot be
  /// listened on.
  Acceptors(boost::asio::io_context& io, const Settings& settings, const Log& log,
            OnAccept on_accept, std::function<void()> on_refusal);
  Acceptors(const Acceptors&) = delete;
  Acceptors& operator=(const Acceptors&) = delete;
  ~Acceptors();

  /// As in "127.0.0.1:6379, 127.0.0.1:6380 (TLS), /run/miniredis.sock".
  const std::string& addresses() const { return addresses_; }

  /// Reads the TLS files again, for clients that connect from now on. A mistake in them is logged,
  /// and changes nothing.
  void reload_certificates();

 private:
  class Acceptor;

  enum class Security : bool { plain, tls };

  void listen_on_port(int port, Security security);
  void listen_on_path(const std::string& path);
  void add(std::unique_ptr<Acceptor> acceptor);
  void take(std::shared_ptr<Stream> client, Security security);

  boost::asio::io_context& io_;
  Settings settings_;
  Log log_;
  OnAccept on_accept_;
  std::function<void()> on_refusal_;
  std::optional<TlsServer> tls_;
  std::vector<std::unique_ptr<Acceptor>> acceptors_;
  std::string addresses_;
};

}  // namespace miniredis
