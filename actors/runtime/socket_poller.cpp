#include "actors/runtime/socket_poller.hpp"

#include <sys/epoll.h>

#include <array>
#include <system_error>
#include <utility>

namespace miniredis {
namespace {

int checked(int result) {
  if (result < 0) throw std::system_error(errno, std::generic_category(), "epoll");
  return result;
}

}  // namespace

SocketPoller::SocketPoller(boost::asio::io_context& io)
    : service(io), epoll_(io, checked(epoll_create1(EPOLL_CLOEXEC))) {}

void SocketPoller::watch(int descriptor, uint32_t old_events, uint32_t events, Watcher& watcher) {
  epoll_event event{events, {&watcher}};
  const int operation = old_events == 0 ? EPOLL_CTL_ADD
                        : events == 0   ? EPOLL_CTL_DEL
                                        : EPOLL_CTL_MOD;
  checked(epoll_ctl(epoll_.native_handle(), operation, descriptor, &event));
}

size_t SocketPoller::dispatch() {
  std::array<epoll_event, 128> events;
  const int count =
      std::max(epoll_wait(epoll_.native_handle(), events.data(), events.size(), 0), 0);
  for (int i = 0; i < count; ++i)
    static_cast<Watcher*>(events[i].data.ptr)->ready(events[i].events);
  return count;
}

void SocketPoller::prepare_to_sleep() {
  if (std::exchange(is_awaited_, true)) return;
  epoll_.async_wait(boost::asio::posix::descriptor_base::wait_read,
                    [this](const boost::system::error_code&) { is_awaited_ = false; });
}

}  // namespace miniredis
