#pragma once

#include <boost/asio/io_context.hpp>
#include <boost/asio/posix/stream_descriptor.hpp>
#include <cstdint>

namespace miniredis {

/// Watches all the client sockets of one loop, through an epoll instance that Asio sees as a single
/// descriptor. Asio's own waits take a system call each to renew, which a client that sends one
/// command at a time would pay for on every command.
class SocketPoller final : public boost::asio::io_context::service {
 public:
  static inline boost::asio::io_context::id id;

  class Watcher {
   public:
    virtual ~Watcher() = default;
    /// With EPOLLIN and the like. It is repeated for as long as it is true and watched for.
    virtual void ready(uint32_t events) = 0;
  };

  explicit SocketPoller(boost::asio::io_context& io);
  static SocketPoller& of(boost::asio::io_context& io) {
    return boost::asio::use_service<SocketPoller>(io);
  }

  /// Replaces the `old_events` that the socket was watched for; 0 is none. Closing it ends the
  /// watch.
  void watch(int descriptor, uint32_t old_events, uint32_t events, Watcher& watcher);

  /// Tells the watchers of the sockets that are ready now, and returns how many there were.
  size_t dispatch();
  /// Has Asio wake from its next sleep when a socket becomes ready.
  void prepare_to_sleep();
  /// False once it has.
  bool is_awaited() const { return is_awaited_; }

 private:
  void shutdown() override {}

  boost::asio::posix::stream_descriptor epoll_;
  bool is_awaited_ = false;
};

}  // namespace miniredis
