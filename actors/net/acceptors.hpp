#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "actors/log.hpp"
#include "actors/net/stream.hpp"
#include "actors/net/tls_server.hpp"
#include "config/settings.hpp"

namespace boost::asio {
class io_context;
}

namespace miniredis {

/// The listening sockets, for as long as this object lives.
class Acceptors {
 public:
  using OnAccept = std::function<void(std::shared_ptr<Stream>)>;

  /// Throws std::runtime_error, with one line for the user, if an address cannot be listened on.
  Acceptors(boost::asio::io_context& io, const Settings& settings, const Log& log,
            const OnAccept& on_accept);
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

  void listen_on_port(int port, const OnAccept& on_accept, std::string_view label);
  void listen_on_path(const std::string& path, const OnAccept& on_accept);
  void add(std::unique_ptr<Acceptor> acceptor, std::string_view label);

  boost::asio::io_context& io_;
  Settings settings_;
  Log log_;
  std::optional<TlsServer> tls_;
  std::vector<std::unique_ptr<Acceptor>> acceptors_;
  std::string addresses_;
};

}  // namespace miniredis
