#include "actors/service_notifier.hpp"

#include <boost/asio/io_context.hpp>
#include <utility>

// From libsystemd. Its header comes in a package whose installation may upgrade systemd itself,
// which is too much to ask of someone who only builds the server.
extern "C" int sd_notify(int unset_environment, const char* state);

namespace miniredis {

ServiceNotifier::ServiceNotifier(boost::asio::io_context& io, const DiskLamp& lamp,
                                 std::function<void()> on_ready)
    : timer_(io), lamp_(lamp), on_ready_(std::move(on_ready)) {
  review();
}

void ServiceNotifier::stop_requested() { review_soon(); }

void ServiceNotifier::review() {
  const bool is_loading = miniredis::is_loading(lamp_);
  if (!is_loading && !std::exchange(is_ready_, true)) {
    on_ready_();
    sd_notify(0, "READY=1");
  } else if (is_loading || lamp_ == DiskActivity::saving) {
    if (sd_notify(0, "EXTEND_TIMEOUT_USEC=60000000") > 0 || is_loading) review_soon();
  }
}

void ServiceNotifier::review_soon() {
  timer_.expires_after(std::chrono::milliseconds(100));
  timer_.async_wait(
      [this, alive = std::weak_ptr(alive_)](const boost::system::error_code& cancelled) {
        if (!cancelled && !alive.expired()) review();
      });
}

}  // namespace miniredis
