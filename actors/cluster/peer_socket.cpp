#include "actors/cluster/peer_socket.hpp"

#include <openssl/err.h>
#include <sys/socket.h>

#include <atomic>
#include <caf/io/middleman.hpp>
#include <caf/io/network/default_multiplexer.hpp>
#include <caf/io/network/stream_impl.hpp>
#include <caf/openssl/session.hpp>
#include <caf/policy/tcp.hpp>

#include "protocol/link_stream.hpp"

namespace miniredis {
namespace {

namespace network = caf::io::network;
using network::rw_state;

/// Far more than a chunk and its headers.
constexpr size_t longest_packet = 16 * LinkStream::chunk_bytes;

/// Moves bytes for CAF's stream, with or without TLS.
class Transfer {
 public:
  Transfer(caf::openssl::session_ptr tls, std::atomic<bool>* has_read)
      : tls_(std::move(tls)), has_read_(has_read) {}

  rw_state read_some(size_t& count, int descriptor, void* into, size_t size) {
    const rw_state state = tls_ ? checked(tls_->read_some(count, descriptor, into, size))
                                : caf::policy::tcp::read_some(count, descriptor, into, size);
    if (state == rw_state::success && count > 0) has_read_->store(true, std::memory_order_relaxed);
    return state;
  }

  rw_state write_some(size_t& count, int descriptor, const void* from, size_t size) {
    return tls_ ? checked(tls_->write_some(count, descriptor, from, size))
                : caf::policy::tcp::write_some(count, descriptor, from, size);
  }

  bool must_read_more(int descriptor, size_t wanted) {
    return tls_ && tls_->must_read_more(descriptor, wanted);
  }

 private:
  /// OpenSSL keeps errors per thread, and would blame the next connection for one left behind.
  static rw_state checked(rw_state state) {
    if (state == rw_state::failure) ERR_clear_error();
    return state;
  }

  caf::openssl::session_ptr tls_;
  std::atomic<bool>* has_read_;
};

class StreamSocket final : public PeerSocket {
 public:
  StreamSocket(network::default_multiplexer& multiplexer, int64_t number, int descriptor,
               caf::openssl::session_ptr tls)
      : PeerSocket(caf::io::connection_handle::from_int(number)),
        stream_(multiplexer, descriptor, std::move(tls), &has_read_) {}

  void cut() override { shutdown(stream_.fd(), SHUT_RDWR); }
  bool take_activity() override { return has_read_.exchange(false, std::memory_order_relaxed); }

  void configure_read(caf::io::receive_policy::config policy) override {
    // CAF would allocate whatever length a packet's header claims.
    if (policy.second > longest_packet) {
      policy.second = longest_packet;
      cut();
    }
    stream_.configure_read(policy);
    add_to_loop();
  }
  void graceful_shutdown() override {
    cut();
    detach(&stream_.backend(), false);
  }
  void add_to_loop() override { stream_.activate(this); }
  void remove_from_loop() override { stream_.passivate(); }
  void flush() override { stream_.flush(this); }
  void ack_writes(bool wanted) override { stream_.ack_writes(wanted); }
  std::vector<char>& rd_buf() override { return stream_.rd_buf(); }
  std::vector<char>& wr_buf() override { return stream_.wr_buf(); }

  std::string addr() const override {
    const auto host = network::remote_addr_of_fd(stream_.fd());
    return host ? *host : "";
  }
  uint16_t port() const override {
    const auto number = network::remote_port_of_fd(stream_.fd());
    return number ? *number : 0;
  }

 private:
  std::atomic<bool> has_read_ = false;
  network::stream_impl<Transfer> stream_;
};

}  // namespace

PeerSocketPtr PeerSocket::make(caf::actor_system& system, int64_t number, int descriptor,
                               caf::openssl::session_ptr tls) {
  auto& multiplexer = static_cast<network::default_multiplexer&>(system.middleman().backend());
  return caf::make_counted<StreamSocket>(multiplexer, number, descriptor, std::move(tls));
}

}  // namespace miniredis
