#include "actors/runtime/loop.hpp"

#include <boost/asio/executor_work_guard.hpp>
#include <boost/asio/io_context.hpp>
#include <boost/asio/post.hpp>
#include <caf/resumable.hpp>
#include <chrono>

#include "actors/runtime/actor.hpp"
#include "actors/runtime/socket_poller.hpp"

namespace miniredis {
namespace {

/// So that one busy actor cannot starve the others, nor the actors starve the sockets.
constexpr size_t messages_per_resume = 64;
constexpr auto time_between_polls = std::chrono::microseconds(500);

constexpr auto longest_wait_for_actor = std::chrono::seconds(10);

}  // namespace

Loop::Loop(caf::actor_system& system)
    : caf::execution_unit(&system),
      io_(std::make_unique<boost::asio::io_context>(1)),
      sockets_(SocketPoller::of(*io_)),
      thread_(std::this_thread::get_id()) {}

Loop::~Loop() = default;

void Loop::exec_later(caf::resumable* job) {
  const auto* actor = is_one_of_several_ ? dynamic_cast<Actor*>(job) : nullptr;
  Loop& home = actor != nullptr ? actor->loop() : *this;
  if (std::this_thread::get_id() == home.thread_.load(std::memory_order_relaxed)) {
    home.ready_.push_back(job);
  } else {
    boost::asio::post(*home.io_, [&home, job] { home.ready_.push_back(job); });
  }
}

size_t Loop::serve_sockets() {
  is_doing_io_ = true;
  size_t served = sockets_.dispatch();
  is_doing_io_ = false;
  for (const auto& task : std::exchange(after_sockets_, {})) {
    task();
    ++served;
  }
  return served;
}

/// True if it was a client that woke the loop.
bool Loop::sleep() {
  sockets_.prepare_to_sleep();
  io_->run_one();
  return !sockets_.is_awaited();
}

void Loop::run() {
  const auto keep_waiting = boost::asio::make_work_guard(*io_);
  io_->restart();
  size_t served = 0;
  while (!is_stopped_) {
    // After a lone request another is unlikely to be waiting, so looking would be a wasted system
    // call. Asio has just looked at its own descriptors if it has slept.
    const bool is_idle = served <= 1 && ready_.empty() && after_sockets_.empty();
    if (!is_idle || !sleep()) io_->poll();
    served = serve_sockets();
    run_actors();
  }
}

std::thread Loop::start_thread() {
  thread_ = std::thread::id();
  return std::thread([this] {
    thread_ = std::this_thread::get_id();
    run();
    while (poll()) {
    }
    thread_ = std::thread::id();
  });
}

void Loop::stop() {
  is_stopped_ = true;
  boost::asio::post(*io_, [] {});
}

bool Loop::poll() {
  if (io_->stopped()) io_->restart();
  const bool did_io = serve_sockets() + io_->poll() > 0;
  return run_actors() || did_io;
}

bool Loop::wait_for_actor() {
  const auto until = std::chrono::steady_clock::now() + longest_wait_for_actor;
  while (ready_.empty() && io_->run_one_until(until) > 0) {
  }
  return !ready_.empty();
}

bool Loop::run_actors() {
  if (ready_.empty()) return false;
  const auto until = std::chrono::steady_clock::now() + time_between_polls;
  for (size_t count = 1; run_one_actor(); ++count) {
    if (count % 4 == 0 && std::chrono::steady_clock::now() > until) break;
  }
  return true;
}

bool Loop::run_one_actor() {
  if (ready_.empty()) return false;
  if (shuffler_) std::swap(ready_.front(), ready_[shuffler_->below(ready_.size())]);
  caf::resumable* job = ready_.front();
  ready_.pop_front();
  if (job->resume(this, shuffler_ ? 1 : messages_per_resume) == caf::resumable::resume_later) {
    ready_.push_back(job);
  } else {
    intrusive_ptr_release(job);
  }
  return true;
}

}  // namespace miniredis
