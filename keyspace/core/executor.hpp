#pragma once

#include "keyspace/core/gate.hpp"
#include "keyspace/core/invocation.hpp"
#include "keyspace/core/onlookers.hpp"
#include "keyspace/core/stopwatch.hpp"

namespace miniredis {

class Clients;
class Watches;

/// Runs one command: takes it through the gate, and then refuses it, queues it or calls its
/// handler. An error has been replied and counted by the time it is returned.
class Executor {
 public:
  Executor(const CallContext& context, Gate& gate, Onlookers onlookers, Stopwatch& stopwatch,
           Clients& clients, Watches& watches)
      : context_(context),
        gate_(gate),
        onlookers_(onlookers),
        stopwatch_(stopwatch),
        clients_(clients),
        watches_(watches) {}

  Status run(Session& session, Words words, Origin origin);
  Status run(Session& session, KnownCommand& command, Words words, Origin origin);
  /// For a part that takes a command over in the gate, in order to do more after it.
  Status run_taken_over(const Call& call);
  /// Adds to the session's transaction what another node has queued, and has replied to.
  void queue_forwarded(Session& session, Words words);

  /// The client whose command is running, or 0.
  ClientId running_client() const {
    return running_ != nullptr ? running_->call.session().client().id : 0;
  }

 private:
  Status queue(const Call& call);
  Status invoke(Invocation& invocation);
  Status reject(const Call& call, Status error);
  Status reject(Session& session, Status error);

  CallContext context_;
  Gate& gate_;
  Onlookers onlookers_;
  Stopwatch& stopwatch_;
  Clients& clients_;
  Watches& watches_;
  Invocation* running_ = nullptr;
};

}  // namespace miniredis
