#pragma once

#include <atomic>
#include <caf/fwd.hpp>
#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <thread>
#include <vector>

#include "actors/runtime/loop.hpp"
#include "store/handle.hpp"

namespace miniredis {

/// A CAF actor system whose scheduler is an Asio loop.
class Runtime {
 public:
  /// Under `manual` time no thread is started, and timers fire only from `advance_time`.
  enum class Time : bool { real, manual };

  /// Adds to what CAF loads.
  using Modules = std::function<void(caf::actor_system_config&)>;

  explicit Runtime(Time time, const Modules& add_modules = {});
  /// Every actor must have been told to exit.
  ~Runtime();

  caf::actor_system& system() { return *system_; }
  /// The loop of the core actors.
  Loop& loop();

  /// Starts that many more loops, each on a thread, for connections. Call it before any is made.
  void start_io_loops(size_t count);
  /// Where connections run: those loops, or else the core's.
  std::vector<Loop*> connection_loops();
  /// Their actors must have been told to exit.
  void stop_io_loops();
  uint64_t messages_handled(ActorKind kind);

  Time time() const;
  void advance_time(Millis elapsed);

  /// Stops the loop. The first failure given is kept. Safe from any thread, since an actor that
  /// has its own may fail there.
  void stop(std::optional<std::string> failure = {});
  std::optional<std::string> failure() const;

  /// From now on an actor's exit is no failure.
  void expect_exits() { expects_exits_ = true; }
  bool expects_exits() const { return expects_exits_; }

 private:
  class Scheduler;

  std::unique_ptr<caf::actor_system_config> config_;
  Scheduler* scheduler_ = nullptr;
  std::vector<std::unique_ptr<Loop>> io_loops_;
  std::vector<std::thread> io_threads_;
  mutable std::mutex failure_mutex_;
  std::optional<std::string> failure_;
  std::atomic<bool> expects_exits_ = false;
  /// Last, because an actor that exits while this is destroyed uses the others.
  std::unique_ptr<caf::actor_system> system_;
};

}  // namespace miniredis
