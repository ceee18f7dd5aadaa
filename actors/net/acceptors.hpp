#pragma once

#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "actors/log.hpp"
#include "actors/net/stream.hpp"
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

  /// As in "127.0.0.1:6379, /run/miniredis.sock".
  std::string addresses() const;

 private:
  class Acceptor;

  std::vector<std::unique_ptr<Acceptor>> acceptors_;
};

}  // namespace miniredis
