#include "actors/net/acceptors.hpp"

#include <sys/stat.h>

#include <boost/asio/io_context.hpp>
#include <boost/asio/ip/tcp.hpp>
#include <boost/asio/ip/v6_only.hpp>
#include <boost/asio/local/stream_protocol.hpp>
#include <boost/asio/steady_timer.hpp>

#include "actors/net/socket_stream.hpp"

namespace miniredis {
namespace {

namespace asio = boost::asio;
using boost::system::error_code;

constexpr auto pause_after_failure = std::chrono::milliseconds(100);

AnyProtocol::endpoint resolve(asio::io_context& io, const std::string& host, int port) {
  const std::string name = host == "*" ? "0.0.0.0" : host == "::*" ? "::" : host;
  asio::ip::tcp::resolver resolver(io);
  const auto found = resolver.resolve(name, std::to_string(port), asio::ip::tcp::resolver::passive);
  for (const auto& entry : found) {
    if (entry.endpoint().address().is_v4()) return entry.endpoint();
  }
  return found.begin()->endpoint();
}

/// Removes a socket file that nothing listens on any more.
AnyProtocol::endpoint claim_path(asio::io_context& io, const std::string& path) {
  const asio::local::stream_protocol::endpoint endpoint(path);
  error_code error;
  asio::local::stream_protocol::socket(io).connect(endpoint, error);
  struct stat file {};
  if (error == asio::error::connection_refused && stat(path.c_str(), &file) == 0 &&
      S_ISSOCK(file.st_mode)) {
    unlink(path.c_str());
  }
  return endpoint;
}

[[noreturn]] void cannot_listen(const std::string& address, const error_code& error) {
  throw std::runtime_error("Cannot listen on " + address + ": " + error.message());
}

}  // namespace

class Acceptors::Acceptor {
 public:
  Acceptor(asio::io_context& io, const AnyProtocol::endpoint& endpoint, int backlog, Log log,
           OnAccept on_accept)
      : endpoint_(endpoint),
        socket_(io, endpoint.protocol()),
        pause_(io),
        log_(std::move(log)),
        on_accept_(std::move(on_accept)) {
    socket_.set_option(asio::socket_base::reuse_address(true));
    if (endpoint.protocol().family() == AF_INET6) socket_.set_option(asio::ip::v6_only(true));
    socket_.bind(endpoint);
    socket_.listen(backlog);
    socket_.non_blocking(true);
    wait();
  }
  Acceptor(const Acceptor&) = delete;
  Acceptor& operator=(const Acceptor&) = delete;
  ~Acceptor() {
    if (endpoint_.protocol().family() == AF_UNIX) unlink(address().c_str());
  }

  std::string address() const { return describe(endpoint_); }

 private:
  /// A completion may already be queued when this object goes.
  template <class Step>
  auto while_alive(Step step) {
    return [alive = std::weak_ptr(alive_), step](const error_code&) {
      if (!alive.expired()) step();
    };
  }

  void wait() {
    socket_.async_wait(asio::socket_base::wait_read, while_alive([this] { accept(); }));
  }

  void accept() {
    constexpr int clients_at_once = 64;
    error_code error;
    for (int i = 0; i < clients_at_once && !error; ++i) {
      AnyProtocol::socket client(socket_.get_executor());
      socket_.accept(client, error);
      if (error) break;
      is_failing_ = false;
      on_accept_(make_socket_stream(std::move(client)));
    }
    if (!error || error == asio::error::would_block || error == asio::error::connection_aborted)
      return wait();
    // Out of descriptors, most likely. The client stays queued, so trying again at once would spin.
    if (!std::exchange(is_failing_, true))
      log_.warning("Cannot accept clients for now: " + error.message());
    pause_.expires_after(pause_after_failure);
    pause_.async_wait(while_alive([this] { wait(); }));
  }

  AnyProtocol::endpoint endpoint_;
  asio::basic_socket_acceptor<AnyProtocol> socket_;
  asio::steady_timer pause_;
  Log log_;
  OnAccept on_accept_;
  bool is_failing_ = false;
  std::shared_ptr<bool> alive_ = std::make_shared<bool>();
};

Acceptors::Acceptors(asio::io_context& io, const Settings& settings, const Log& log,
                     const OnAccept& on_accept) {
  const auto listen_on = [&](const AnyProtocol::endpoint& endpoint) {
    acceptors_.push_back(
        std::make_unique<Acceptor>(io, endpoint, settings.tcp_backlog, log, on_accept));
  };
  for (const std::string& entry : settings.port == 0 ? std::vector<std::string>() : settings.bind) {
    const bool is_optional = entry.starts_with('-');
    const std::string host = entry.substr(is_optional ? 1 : 0);
    try {
      listen_on(resolve(io, host, settings.port));
    } catch (const boost::system::system_error& error) {
      if (!is_optional || error.code() == asio::error::address_in_use) {
        cannot_listen(host + ":" + std::to_string(settings.port), error.code());
      }
      log.notice("Not listening on " + host + ": " + error.code().message());
    }
  }
  if (const std::string& path = settings.unixsocket; !path.empty()) {
    try {
      listen_on(claim_path(io, path));
    } catch (const boost::system::system_error& error) {
      cannot_listen(path, error.code());
    }
    if (settings.unixsocketperm != 0 && chmod(path.c_str(), settings.unixsocketperm) != 0) {
      cannot_listen(path, error_code(errno, boost::system::system_category()));
    }
  }
  if (acceptors_.empty())
    throw std::runtime_error("Nothing to listen on: set bind and port, or unixsocket");
}

Acceptors::~Acceptors() = default;

std::string Acceptors::addresses() const {
  std::string text;
  for (const auto& acceptor : acceptors_) text += (text.empty() ? "" : ", ") + acceptor->address();
  return text;
}

}  // namespace miniredis
