#pragma once

#include <deque>
#include <span>

#include "keyspace/core/session.hpp"
#include "keyspace/core/status.hpp"

namespace miniredis {

class Admission;
class Blocking;
class Busy;
class Clients;
class Compactor;
class Executor;
class Stopwatch;
class Store;

/// Runs the sessions' batches, and sets one aside while its next command must wait.
class Scheduler {
 public:
  Scheduler(Executor& executor, Clients& clients, Admission& admission, Blocking& blocking,
            const Busy& busy, Stopwatch& stopwatch, Store& store, Compactor& compactor)
      : executor_(executor),
        clients_(clients),
        admission_(admission),
        blocking_(blocking),
        busy_(busy),
        stopwatch_(stopwatch),
        store_(store),
        compactor_(compactor) {}

  void submit(BatchPtr batch);
  /// Overlaps the first lookups of batches that are about to run: at most `Store::prefetch_group`.
  void prefetch_first_keys(std::span<const Batch* const> batches);

  /// Goes on with a waiting session's batch: before this turn ends, or at once.
  void resume(Session& session);
  void run_now(Session& session);
  void run_resumed();
  /// From inside a long script: finishes with all but its caller, and sends their output.
  void end_busy_turn(const Session& caller);

  /// The client will send nothing more. If it is blocked, or ever blocks, it counts as gone.
  void input_ended(ClientId client);
  void forget(Session& session) { std::erase(resumed_, &session); }

  /// Moves a session on from a command whose reply, from `reply_start`, is complete.
  static void finish_command(Session& session, size_t reply_start);

 private:
  void run_batch(Session& session);
  void prefetch_keys(const Session& session, const Batch& batch);
  void set_aside(Session& session, Status why);

  Executor& executor_;
  Clients& clients_;
  Admission& admission_;
  Blocking& blocking_;
  const Busy& busy_;
  Stopwatch& stopwatch_;
  Store& store_;
  Compactor& compactor_;
  std::deque<Session*> resumed_;
};

}  // namespace miniredis
