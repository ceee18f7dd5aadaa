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
                     const OnAccept& on_accept)
    : io_(io), settings_(settings), log_(log) {
  if (settings.port != 0) listen_on_port(settings.port, on_accept, "");
  if (settings.tls_port != 0) {
    tls_.emplace(settings, log);
    const auto secure = [this, on_accept](std::shared_ptr<Stream> socket) {
      on_accept(tls_->secure(std::move(socket)));
    };
    listen_on_port(settings.tls_port, secure, " (TLS)");
  }
  if (!settings.unixsocket.empty()) listen_on_path(settings.unixsocket, on_accept);
  if (acceptors_.empty())
    throw std::runtime_error("Nothing to listen on: set bind and port or tls-port, or unixsocket");
}

Acceptors::~Acceptors() = default;

void Acceptors::listen_on_port(int port, const OnAccept& on_accept, std::string_view label) {
  for (const std::string& entry : settings_.bind) {
    const bool is_optional = entry.starts_with('-');
    const std::string host = entry.substr(is_optional ? 1 : 0);
    try {
      add(std::make_unique<Acceptor>(io_, resolve(io_, host, port), settings_.tcp_backlog, log_,
                                     on_accept),
          label);
    } catch (const boost::system::system_error& error) {
      if (!is_optional || error.code() == asio::error::address_in_use) {
        cannot_listen(host + ":" + std::to_string(port), error.code());
      }
      log_.notice("Not listening on " + host + ": " + error.code().message());
    }
  }
}

void Acceptors::listen_on_path(const std::string& path, const OnAccept& on_accept) {
  try {
    add(std::make_unique<Acceptor>(io_, claim_path(io_, path), settings_.tcp_backlog, log_,
                                   on_accept),
        "");
  } catch (const boost::system::system_error& error) {
    cannot_listen(path, error.code());
  }
  if (settings_.unixsocketperm != 0 && chmod(path.c_str(), settings_.unixsocketperm) != 0) {
    cannot_listen(path, error_code(errno, boost::system::system_category()));
  }
}

void Acceptors::add(std::unique_ptr<Acceptor> acceptor, std::string_view label) {
  addresses_ += (acceptors_.empty() ? "" : ", ") + acceptor->address().append(label);
  acceptors_.push_back(std::move(acceptor));
}

void Acceptors::reload_certificates() {
  if (!tls_) return;
  try {
    tls_ = TlsServer(settings_, log_);
    log_.notice("Reloaded the certificates of tls-port");
  } catch (const std::runtime_error& error) {
    log_.warning(std::string("The certificates of tls-port stay as they were: ") + error.what());
  }
}

}  // namespace miniredis
