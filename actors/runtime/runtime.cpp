#include "actors/runtime/runtime.hpp"

#include <caf/actor_system.hpp>
#include <caf/actor_system_config.hpp>
#include <caf/detail/test_actor_clock.hpp>
#include <caf/detail/thread_safe_actor_clock.hpp>
#include <caf/scheduler/abstract_coordinator.hpp>

namespace miniredis {

class Runtime::Scheduler final : public caf::scheduler::abstract_coordinator {
 public:
  Scheduler(caf::actor_system& system, Time time)
      : abstract_coordinator(system), loop_(system), time_(time) {}

  Loop& loop() { return loop_; }
  Time time() const { return time_; }
  caf::detail::test_actor_clock& manual_clock() { return manual_clock_; }

  void enqueue(caf::resumable* job) override { loop_.exec_later(job); }

  caf::actor_clock& clock() noexcept override {
    if (time_ == Time::manual) return manual_clock_;
    return real_clock_;
  }

  // The base class would start a thread for CAF's printer, which nothing here uses.
  void start() override {
    if (time_ == Time::real)
      timer_thread_ = std::thread([this] { real_clock_.run_dispatch_loop(); });
  }

  void stop() override {
    finish_work();
    stop_timers();
    clock().cancel_all();
    if (time_ == Time::real) {
      // What has been asked of the clock since then holds references to actors.
      real_clock_.cancel_dispatch_loop();
      real_clock_.run_dispatch_loop();
    }
    finish_work();
  }

  void stop_timers() {
    if (!timer_thread_.joinable()) return;
    real_clock_.cancel_all();
    real_clock_.cancel_dispatch_loop();
    timer_thread_.join();
  }

  void finish_work() {
    while (loop_.poll()) {
    }
  }

 private:
  Loop loop_;
  Time time_;
  caf::detail::test_actor_clock manual_clock_;
  caf::detail::thread_safe_actor_clock real_clock_;
  std::thread timer_thread_;
};

Runtime::Runtime(Time time, const Modules& add_modules)
    : config_(std::make_unique<caf::actor_system_config>()) {
  config_->module_factories.emplace_back(
      [this, time](caf::actor_system& system) { return scheduler_ = new Scheduler(system, time); });
  if (add_modules) add_modules(*config_);
  system_ = std::make_unique<caf::actor_system>(*config_);
  // Waiting would block the only thread that can run them.
  system_->await_actors_before_shutdown(false);
}

Runtime::~Runtime() {
  stop_io_loops();
  scheduler_->finish_work();
  // A heartbeat that reached CAF's broker while it stops would keep it alive.
  scheduler_->stop_timers();
}

Loop& Runtime::loop() { return scheduler_->loop(); }

Runtime::Time Runtime::time() const { return scheduler_->time(); }

void Runtime::start_io_loops(size_t count) {
  loop().share_work();
  while (io_loops_.size() < count) {
    Loop& added = *io_loops_.emplace_back(std::make_unique<Loop>(*system_));
    added.share_work();
    io_threads_.push_back(added.start_thread());
  }
}

std::vector<Loop*> Runtime::connection_loops() {
  if (io_loops_.empty()) return {&loop()};
  std::vector<Loop*> loops;
  loops.reserve(io_loops_.size());
  for (const auto& io_loop : io_loops_) loops.push_back(io_loop.get());
  return loops;
}

void Runtime::stop_io_loops() {
  for (const auto& io_loop : io_loops_) io_loop->stop();
  for (std::thread& thread : std::exchange(io_threads_, {})) thread.join();
}

uint64_t Runtime::messages_handled(ActorKind kind) {
  uint64_t count = loop().messages_handled(kind);
  for (const auto& io_loop : io_loops_) count += io_loop->messages_handled(kind);
  return count;
}

void Runtime::advance_time(Millis elapsed) {
  scheduler_->manual_clock().advance_time(std::chrono::milliseconds(elapsed));
}

void Runtime::stop(std::optional<std::string> failure) {
  const std::lock_guard lock(failure_mutex_);
  if (!failure_) failure_ = std::move(failure);
  loop().stop();
}

std::optional<std::string> Runtime::failure() const {
  const std::lock_guard lock(failure_mutex_);
  return failure_;
}

}  // namespace miniredis
