#pragma once

#include <utility>

#include "base/pace.hpp"
#include "keyspace/core/gate.hpp"
#include "keyspace/core/invocation.hpp"
#include "keyspace/core/onlookers.hpp"
#include "keyspace/core/stopwatch.hpp"

namespace miniredis {

class Slices;
class Watches;

/// Runs one command: takes it through the gate, and then refuses it, queues it or calls its
/// handler. An error has been replied and counted by the time it is returned.
class Executor final : private Pacer {
 public:
  Executor(const CallContext& context, Gate& gate, Onlookers onlookers, Stopwatch& stopwatch,
           Slices& slices, Watches& watches, const Parts& parts)
      : context_(context),
        gate_(gate),
        onlookers_(onlookers),
        stopwatch_(stopwatch),
        slices_(slices),
        watches_(watches),
        parts_(parts) {}

  Status run(Session& session, Words words, Origin origin);
  Status run(Session& session, KnownCommand& command, Words words, Origin origin);
  /// For a part that takes a command over in the gate, in order to do more after it.
  Status run_taken_over(const Call& call);
  /// Adds to the session's transaction what another node has queued, and has replied to.
  void queue_forwarded(Session& session, Words words);

  /// For a sliced command: its whole run, on its fiber, and its coming and going.
  Status run_in_slices(Invocation& invocation) { return invoke(invocation); }
  Invocation* exchange_running(Invocation* invocation) {
    return std::exchange(running_, invocation);
  }
  /// `Call::reserve`. A command in slices waits for the memory where it is, and keeps its work.
  Status reserve(const Call& call, NamespaceId name_space, size_t bytes);

  /// The client whose command is running, or 0.
  ClientId running_client() const {
    return running_ != nullptr ? running_->call.session().client().id : 0;
  }

 private:
  Status queue(const Call& call);
  Status go_on(Call& call);
  Status invoke(Invocation& invocation);
  Status attempt(Invocation& invocation);
  void reached(Point point) override;
  void account_for_building(const Call& call);
  Status reject(const Call& call, Status error);
  Status reject(Session& session, Status error);

  CallContext context_;
  Gate& gate_;
  Onlookers onlookers_;
  Stopwatch& stopwatch_;
  Slices& slices_;
  Watches& watches_;
  const Parts& parts_;
  Invocation* running_ = nullptr;
};

}  // namespace miniredis
