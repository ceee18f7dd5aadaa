#pragma once

#include <optional>
#include <vector>

#include "keyspace/core/call.hpp"
#include "keyspace/core/session.hpp"

namespace miniredis {

class Scheduler;

/// CLIENT PAUSE. While it lasts the data stands still: nothing is written, expired or evicted.
class Pause {
 public:
  enum class Scope : uint8_t { nothing, writes, everything };

  Pause(Store& store, Scheduler& scheduler) : store_(store), scheduler_(scheduler) {}

  /// It begins after the current command or transaction. An earlier pause is only ever widened.
  void start(Scope scope, Millis deadline);
  void end();
  void time_out(Millis now);

  bool is_on() const { return scope_ != Scope::nothing; }
  std::optional<Millis> deadline() const;

  /// While it is on: whether the command must wait. If so, the session is resumed at the end.
  bool postpones(const Call& call);
  void forget(Session& session) { std::erase(postponed_, &session); }

 private:
  Store& store_;
  Scheduler& scheduler_;
  Scope scope_ = Scope::nothing;
  Millis deadline_ = 0;
  std::vector<Session*> postponed_;
};

}  // namespace miniredis
