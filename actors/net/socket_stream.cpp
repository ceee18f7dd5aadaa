#include "actors/net/socket_stream.hpp"

#include <netinet/tcp.h>
#include <sys/epoll.h>
#include <sys/un.h>

#include <array>
#include <boost/asio/io_context.hpp>
#include <boost/asio/ip/tcp.hpp>
#include <utility>

#include "actors/runtime/socket_poller.hpp"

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

Endpoints endpoints_of(AnyProtocol::socket& socket) {
  error_code error;
  const auto local = socket.local_endpoint(error);
  const int descriptor = socket.native_handle();
  if (is_unix(local))
    return {describe(local) + ":0", describe(local) + ":0", descriptor, true, true};
  const auto remote = socket.remote_endpoint(error);
  if (error) return {"?:0", describe(local), descriptor, false};
  return {describe(remote), describe(local), descriptor, as_tcp(remote).address().is_loopback()};
}

class SocketStream final : public Stream, private SocketPoller::Watcher {
 public:
  explicit SocketStream(AnyProtocol::socket socket)
      : poller_(&SocketPoller::of(static_cast<asio::io_context&>(socket.get_executor().context()))),
        endpoints_(endpoints_of(socket)),
        descriptor_(socket.release()) {
    set_option(IPPROTO_TCP, TCP_NODELAY, 1);
  }
  SocketStream(const SocketStream&) = delete;
  SocketStream& operator=(const SocketStream&) = delete;
  ~SocketStream() override { SocketStream::close(); }

  void move_to(asio::io_context& io) override { poller_ = &SocketPoller::of(io); }
  Endpoints endpoints() const override { return endpoints_; }

  void keep_alive(int seconds) override {
    if (seconds == 0) return;
    set_option(SOL_SOCKET, SO_KEEPALIVE, 1);
    set_option(IPPROTO_TCP, TCP_KEEPIDLE, seconds);
    set_option(IPPROTO_TCP, TCP_KEEPINTVL, std::max(seconds / 3, 1));
    set_option(IPPROTO_TCP, TCP_KEEPCNT, 3);
  }

  Transfer read(std::span<char> room) override {
    return outcome_of(recv(descriptor_, room.data(), room.size(), MSG_DONTWAIT));
  }

  Transfer write(std::string_view bytes) override {
    if (bytes.empty()) return {};
    return outcome_of(send(descriptor_, bytes.data(), bytes.size(), MSG_DONTWAIT | MSG_NOSIGNAL));
  }

  Transfer write_pieces(std::span<const std::string_view> pieces) override {
    std::array<iovec, most_pieces> parts;
    msghdr message{.msg_iov = parts.data()};
    for (const std::string_view piece : pieces)
      parts[message.msg_iovlen++] = {const_cast<char*>(piece.data()), piece.size()};
    return outcome_of(sendmsg(descriptor_, &message, MSG_DONTWAIT | MSG_NOSIGNAL));
  }

  void on_ready(std::function<void(Readiness)> notify) override { notify_ = std::move(notify); }

  void wait(Readiness readiness) override {
    awaited_ |= event_for(readiness);
    if ((awaited_ & ~watched_) != 0) watch(awaited_ | watched_);
  }

  void close() override {
    if (descriptor_ >= 0) ::close(std::exchange(descriptor_, -1));
    awaited_ = watched_ = 0;
  }

 private:
  static uint32_t event_for(Readiness readiness) {
    return readiness == Readiness::readable ? EPOLLIN : EPOLLOUT;
  }

  static Transfer outcome_of(ssize_t result) {
    if (result > 0) return {static_cast<size_t>(result)};
    return {0, result == 0 || (errno != EAGAIN && errno != EINTR)};
  }

  /// A socket stays watched between waits, until it is found ready with nobody waiting.
  void ready(uint32_t events) override {
    if ((events & (EPOLLERR | EPOLLHUP)) != 0) events |= watched_;
    if (const uint32_t unwanted = events & watched_ & ~awaited_) watch(watched_ & ~unwanted);
    for (const Readiness readiness : {Readiness::writable, Readiness::readable}) {
      if ((events & awaited_ & event_for(readiness)) == 0) continue;
      awaited_ &= ~event_for(readiness);
      notify_(readiness);
    }
  }

  void watch(uint32_t events) {
    if (descriptor_ >= 0)
      poller_->watch(descriptor_, std::exchange(watched_, events), events, *this);
  }

  void set_option(int level, int name, int value) const {
    setsockopt(descriptor_, level, name, &value, sizeof value);
  }

  SocketPoller* poller_;
  Endpoints endpoints_;
  int descriptor_;
  uint32_t awaited_ = 0;
  uint32_t watched_ = 0;
  std::function<void(Readiness)> notify_;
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
