#include "actors/net/acceptors.hpp"

#include <sys/stat.h>

#include <boost/asio/io_context.hpp>
#include <boost/asio/ip/tcp.hpp>
#include <boost/asio/ip/v6_only.hpp>
#include <boost/asio/local/stream_protocol.hpp>
#include <boost/asio/steady_timer.hpp>

#include "actors/net/socket_stream.hpp"
#include "config/descriptor_budget.hpp"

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
  Acceptor(Acceptors& owner, const AnyProtocol::endpoint& endpoint, Security security)
      : owner_(owner),
        endpoint_(endpoint),
        security_(security),
        socket_(owner.io_, endpoint.protocol()),
        pause_(owner.io_) {
    // Without this, Asio answers an aborted connection by blocking until the next one.
    socket_.set_option(asio::socket_base::enable_connection_aborted(true));
    socket_.set_option(asio::socket_base::reuse_address(true));
    if (endpoint.protocol().family() == AF_INET6) socket_.set_option(asio::ip::v6_only(true));
    socket_.bind(endpoint);
    socket_.listen(owner.settings_.tcp_backlog);
    socket_.non_blocking(true);
    wait();
  }
  Acceptor(const Acceptor&) = delete;
  Acceptor& operator=(const Acceptor&) = delete;
  ~Acceptor() {
    if (endpoint_.protocol().family() == AF_UNIX) unlink(describe(endpoint_).c_str());
  }

  std::string address() const {
    return describe(endpoint_) + (security_ == Security::tls ? " (TLS)" : "");
  }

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
      owner_.take(make_socket_stream(std::move(client)), security_);
    }
    if (!error || error == asio::error::would_block || error == asio::error::connection_aborted)
      return wait();
    // The system is short of something. The client stays queued, so trying at once would spin.
    if (!std::exchange(is_failing_, true))
      owner_.log_.warning("Cannot accept clients for now: " + error.message());
    pause_.expires_after(pause_after_failure);
    pause_.async_wait(while_alive([this] { wait(); }));
  }

  Acceptors& owner_;
  AnyProtocol::endpoint endpoint_;
  Security security_;
  asio::basic_socket_acceptor<AnyProtocol> socket_;
  asio::steady_timer pause_;
  bool is_failing_ = false;
  std::shared_ptr<bool> alive_ = std::make_shared<bool>();
};

Acceptors::Acceptors(asio::io_context& io, const Settings& settings, const Log& log,
                     OnAccept on_accept, std::function<void()> on_refusal)
    : io_(io),
      settings_(settings),
      log_(log),
      on_accept_(std::move(on_accept)),
      on_refusal_(std::move(on_refusal)) {
  if (settings.port != 0) listen_on_port(settings.port, Security::plain);
  if (settings.tls_port != 0) {
    tls_.emplace(settings, log);
    listen_on_port(settings.tls_port, Security::tls);
  }
  if (!settings.unixsocket.empty()) listen_on_path(settings.unixsocket);
  if (acceptors_.empty())
    throw std::runtime_error("Nothing to listen on: set bind and port or tls-port, or unixsocket");
}

Acceptors::~Acceptors() = default;

void Acceptors::listen_on_port(int port, Security security) {
  for (const std::string& entry : settings_.bind) {
    const bool is_optional = entry.starts_with('-');
    const std::string host = entry.substr(is_optional ? 1 : 0);
    try {
      add(std::make_unique<Acceptor>(*this, resolve(io_, host, port), security));
    } catch (const boost::system::system_error& error) {
      if (!is_optional || error.code() == asio::error::address_in_use) {
        cannot_listen(host + ":" + std::to_string(port), error.code());
      }
      log_.notice("Not listening on " + host + ": " + error.code().message());
    }
  }
}

void Acceptors::listen_on_path(const std::string& path) {
  try {
    add(std::make_unique<Acceptor>(*this, claim_path(io_, path), Security::plain));
  } catch (const boost::system::system_error& error) {
    cannot_listen(path, error.code());
  }
  if (settings_.unixsocketperm != 0 && chmod(path.c_str(), settings_.unixsocketperm) != 0) {
    cannot_listen(path, error_code(errno, boost::system::system_category()));
  }
}

void Acceptors::add(std::unique_ptr<Acceptor> acceptor) {
  addresses_ += (acceptors_.empty() ? "" : ", ") + acceptor->address();
  acceptors_.push_back(std::move(acceptor));
}

void Acceptors::take(std::shared_ptr<Stream> client, Security security) {
  if (!DescriptorBudget(open_file_limit(), settings_)
           .admits_client(client->endpoints().descriptor)) {
    // A TLS client could be told only after a handshake, which is as slow as the client likes.
    if (security == Security::plain) client->write("-ERR max number of clients reached\r\n");
    return on_refusal_();
  }
  try {
    on_accept_(security == Security::tls ? tls_->secure(std::move(client)) : std::move(client));
  } catch (const std::bad_alloc&) {
    on_refusal_();
  }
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
