#include "actors/net/socket_stream.hpp"

#include <netinet/tcp.h>
#include <sys/un.h>

#include <boost/asio/io_context.hpp>
#include <boost/asio/ip/tcp.hpp>

namespace miniredis {
namespace {

namespace asio = boost::asio;
using boost::system::error_code;

asio::ip::tcp::endpoint as_tcp(const AnyProtocol::endpoint& endpoint) {
  asio::ip::tcp::endpoint tcp;
  std::memcpy(tcp.data(), endpoint.data(), std::min(endpoint.size(), tcp.capacity()));
  return tcp;
}

bool is_unix(const AnyProtocol::endpoint& endpoint) {
  return endpoint.protocol().family() == AF_UNIX;
}

class SocketStream final : public Stream, public std::enable_shared_from_this<SocketStream> {
 public:
  explicit SocketStream(AnyProtocol::socket socket) : socket_(std::move(socket)) {
    error_code ignored;
    socket_.non_blocking(true, ignored);
    socket_.set_option(asio::ip::tcp::no_delay(true), ignored);
  }

  void move_to(asio::io_context& io) override {
    // On a failure the socket is left closed, and the connection ends at its first read.
    error_code ignored;
    const AnyProtocol protocol = socket_.local_endpoint(ignored).protocol();
    AnyProtocol::socket moved(io);
    moved.assign(protocol, socket_.release(ignored), ignored);
    moved.non_blocking(true, ignored);
    socket_ = std::move(moved);
  }

  Peer peer() const override {
    error_code error;
    const auto local = socket_.local_endpoint(error);
    if (is_unix(local))
      return {describe(local) + ":0", describe(local) + ":0", descriptor(), true, true};
    const auto remote = socket_.remote_endpoint(error);
    if (error) return {"?:0", describe(local), descriptor(), false};
    return {describe(remote), describe(local), descriptor(),
            as_tcp(remote).address().is_loopback()};
  }

  void keep_alive(int seconds) override {
    if (seconds == 0) return;
    set_option(SOL_SOCKET, SO_KEEPALIVE, 1);
    set_option(IPPROTO_TCP, TCP_KEEPIDLE, seconds);
    set_option(IPPROTO_TCP, TCP_KEEPINTVL, std::max(seconds / 3, 1));
    set_option(IPPROTO_TCP, TCP_KEEPCNT, 3);
  }

  Transfer read(std::span<char> space) override {
    error_code error;
    const size_t bytes = socket_.read_some(asio::buffer(space.data(), space.size()), error);
    return {bytes, error && error != asio::error::would_block};
  }

  Transfer write(std::string_view bytes) override {
    error_code error;
    const size_t written = socket_.write_some(asio::buffer(bytes), error);
    return {written, error && error != asio::error::would_block};
  }

  void on_ready(std::function<void(Readiness)> notify) override { notify_ = std::move(notify); }

  void wait(Readiness readiness) override {
    const auto kind = readiness == Readiness::readable ? asio::socket_base::wait_read
                                                       : asio::socket_base::wait_write;
    socket_.async_wait(kind, [self = shared_from_this(), readiness](const error_code&) {
      if (!self->is_closed_) self->notify_(readiness);
    });
  }

  void close() override {
    is_closed_ = true;
    error_code ignored;
    socket_.close(ignored);
  }

 private:
  int descriptor() const { return const_cast<AnyProtocol::socket&>(socket_).native_handle(); }
  void set_option(int level, int name, int value) {
    setsockopt(descriptor(), level, name, &value, sizeof value);
  }

  AnyProtocol::socket socket_;
  std::function<void(Readiness)> notify_;
  bool is_closed_ = false;
};

}  // namespace

std::shared_ptr<Stream> make_socket_stream(AnyProtocol::socket socket) {
  return std::make_shared<SocketStream>(std::move(socket));
}

std::string describe(const AnyProtocol::endpoint& endpoint) {
  if (is_unix(endpoint)) {
    const std::string_view path(reinterpret_cast<const sockaddr_un*>(endpoint.data())->sun_path,
                                endpoint.size() - offsetof(sockaddr_un, sun_path));
    return std::string(path.substr(0, path.find('\0')));
  }
  const asio::ip::tcp::endpoint tcp = as_tcp(endpoint);
  const std::string host = tcp.address().to_string();
  return (tcp.address().is_v6() ? "[" + host + "]" : host) + ":" + std::to_string(tcp.port());
}

}  // namespace miniredis
