#pragma once

#include <string>

#include "keyspace/core/call.hpp"
#include "keyspace/core/invocation.hpp"
#include "keyspace/core/session.hpp"
#include "keyspace/core/table.hpp"
#include "store/cycle_clock.hpp"

namespace miniredis {

/// Runs commands, one at a time: finds the row, makes the checks that all commands share, calls the
/// handler and keeps the statistics.
class Executor {
 public:
  Executor(Engine& engine, const Clock& clock) : engine_(engine), clock_(clock) {}

  /// Runs the session's batch until it ends, must wait, or has a lot of output.
  void run_batch(Session& session);

  /// Overlaps the first lookups of batches that are about to run: at most `Store::prefetch_group`.
  void prefetch_first_keys(std::span<const Batch* const> batches);

  /// Runs a command that has passed the checks. An error has been replied and counted on return.
  Status invoke(Session& session, KnownCommand& command, Words words, Origin origin);

  /// Moves a session on from a command whose reply, from `reply_start`, is complete.
  static void finish_command(Session& session, size_t reply_start);
  /// The client whose command is running, or 0.
  ClientId running_client() const {
    return running_ != nullptr ? running_->call.session().client().id : 0;
  }

  void reply_error(Session& session, Status error);

  /// An error with a text of its own, which lasts until the next.
  Status fail(std::string text);
  Status wrong_arity(const KnownCommand& command);

  /// Reads the clock and makes that the store's time.
  void update_time();
  /// Reads the clock, so that the time until now is not charged to the next command.
  Nanos restart_timing();

 private:
  void prefetch_keys(const Session& session, const Batch& batch);
  Status run_command(Session& session, Words words);
  Status screen(const Session& session, const KnownCommand* command, Words words);
  Status screen_listener(const Session& session, const KnownCommand& command);
  Status unknown_command(Words words);
  Status queue(Session& session, KnownCommand& command, Words words);
  Status reject(Session& session, KnownCommand* command, Status error);
  void set_aside(Session& session, Status why);
  void tell_onlookers(Invocation& invocation, Status status, Nanos duration);

  Engine& engine_;
  CycleClock clock_;
  /// The clock is read once per command: when one ends, the next begins.
  Nanos last_reading_ = 0;
  Invocation* running_ = nullptr;
  std::string error_text_;
};

}  // namespace miniredis
