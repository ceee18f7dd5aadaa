#pragma once

#include <array>
#include <atomic>
#include <caf/execution_unit.hpp>
#include <deque>
#include <functional>
#include <memory>
#include <optional>
#include <thread>
#include <vector>

#include "store/random.hpp"

namespace boost::asio {
class io_context;
}

namespace miniredis {

class SocketPoller;

enum class ActorKind : uint8_t {
  connection,
  listener,
  keyspace,
  lru,
  ttl,
  memory,
  config,
  cluster,
  snapshot,
  compressor
};
constexpr std::array<std::string_view, 10> actor_kind_names{
    "connection", "listener", "keyspace", "lru",      "ttl",
    "memory",     "config",   "cluster",  "snapshot", "compressor"};

/// One thread's Asio loop, which also runs actors. A message between two actors on the same loop
/// wakes no thread and takes no lock, which is what makes actors affordable on the hot path.
class Loop final : public caf::execution_unit {
 public:
  /// Belongs to the calling thread until `start_thread`.
  explicit Loop(caf::actor_system& system);
  ~Loop() override;

  boost::asio::io_context& io() { return *io_; }

  /// Safe from any thread, as is `stop`.
  void exec_later(caf::resumable* job) override;
  /// Runs `task` once the loop has looked at its sockets again. For the loop's thread.
  void after_sockets(std::function<void()> task) { after_sockets_.push_back(std::move(task)); }

  /// Works until `stop`.
  void run();
  /// Does that on a new thread, which also finishes what is left to do after `stop`.
  std::thread start_thread();
  void stop();
  bool is_stopped() const { return is_stopped_; }

  /// Runs one ready actor, without looking at sockets. False if none is ready. An actor may call
  /// this, or `poll`, to let all the others work while it waits.
  bool run_one_actor();
  /// Does I/O until an actor is ready, since one that another thread has woken (as timers do)
  /// arrives that way. False if none is after several seconds.
  bool wait_for_actor();
  /// Does the I/O that is ready and runs actors for a moment. False if there was nothing to do.
  bool poll();

  /// From now on an actor is run by its own loop, whichever loop it was woken from.
  void share_work() { is_one_of_several_ = true; }

  /// Whether this is a client socket's callback. For the loop's thread.
  bool is_doing_io() const { return is_doing_io_; }

  /// For simulations: actors run in a seeded random order, one message at a time.
  void shuffle(uint64_t seed) { shuffler_.emplace(seed); }

  void count_message(ActorKind kind) {
    auto& count = messages_[static_cast<size_t>(kind)];
    count.store(count.load(std::memory_order_relaxed) + 1, std::memory_order_relaxed);
  }
  uint64_t messages_handled(ActorKind kind) const { return messages_[static_cast<size_t>(kind)]; }

 private:
  bool run_actors();
  size_t serve_sockets();
  bool sleep();

  std::unique_ptr<boost::asio::io_context> io_;
  SocketPoller& sockets_;
  std::atomic<std::thread::id> thread_;
  std::deque<caf::resumable*> ready_;
  std::vector<std::function<void()>> after_sockets_;
  std::optional<Random> shuffler_;
  bool is_doing_io_ = false;
  bool is_one_of_several_ = false;
  std::atomic<bool> is_stopped_ = false;
  std::array<std::atomic<uint64_t>, actor_kind_names.size()> messages_{};
};

}  // namespace miniredis
