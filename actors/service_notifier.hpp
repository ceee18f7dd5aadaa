#pragma once

#include <boost/asio/steady_timer.hpp>
#include <functional>
#include <memory>

#include "actors/disk_activity.hpp"

namespace miniredis {

/// Says that the server is ready once the snapshot is loaded: to `on_ready`, and to systemd if that
/// is the parent. Keeps systemd from giving up on a long load or a long last save.
class ServiceNotifier {
 public:
  ServiceNotifier(boost::asio::io_context& io, const DiskLamp& lamp,
                  std::function<void()> on_ready);
  ServiceNotifier(const ServiceNotifier&) = delete;
  ServiceNotifier& operator=(const ServiceNotifier&) = delete;

  bool is_ready() const { return is_ready_; }
  void stop_requested();

 private:
  void review();
  void review_soon();

  boost::asio::steady_timer timer_;
  const DiskLamp& lamp_;
  std::function<void()> on_ready_;
  bool is_ready_ = false;
  /// A completion may already be queued when this object goes.
  std::shared_ptr<bool> alive_ = std::make_shared<bool>();
};

}  // namespace miniredis
