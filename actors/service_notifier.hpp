#pragma once

#include <boost/asio/steady_timer.hpp>
#include <memory>

namespace miniredis {

class Persistence;

/// Tells systemd that the server is ready once the snapshot is loaded, and keeps it from giving up
/// on a long load or a long last save. It does nothing under any other parent.
class ServiceNotifier {
 public:
  /// `io` must be the keyspace's loop.
  ServiceNotifier(boost::asio::io_context& io, const Persistence& persistence);
  ServiceNotifier(const ServiceNotifier&) = delete;
  ServiceNotifier& operator=(const ServiceNotifier&) = delete;

  void stop_requested();

 private:
  void review();
  void review_soon();

  boost::asio::steady_timer timer_;
  const Persistence& persistence_;
  bool is_ready_ = false;
  /// A completion may already be queued when this object goes.
  std::shared_ptr<bool> alive_ = std::make_shared<bool>();
};

}  // namespace miniredis
