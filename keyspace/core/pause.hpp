#pragma once

#include <optional>
#include <span>
#include <vector>

#include "keyspace/core/call.hpp"
#include "keyspace/core/session.hpp"

namespace miniredis {

/// CLIENT PAUSE. While it lasts the data stands still: nothing is written, expired or evicted.
class Pause {
 public:
  enum class Scope : uint8_t { nothing, writes, everything };

  explicit Pause(Engine& engine) : engine_(engine) {}

  /// It begins after the current command or transaction. An earlier pause is only ever widened.
  void start(Scope scope, Millis deadline);
  void end();
  void time_out(Millis now);

  bool is_on() const { return scope_ != Scope::nothing; }
  std::optional<Millis> deadline() const;

  /// While it is on: whether the command must wait. If so, the session is resumed at the end.
  bool postpones(Session& session, const KnownCommand& command, Words words);
  void forget(Session& session) { std::erase(postponed_, &session); }

  /// The TTL actor names a key only once, so those that come due meanwhile are kept here.
  void keep_due_keys(std::span<const Handle> due);
  bool has_overdue_keys() const { return !is_on() && !due_.empty(); }
  void expire_some_overdue_keys();
  /// No live key may be evicted, nor a write refused, before the overdue keys are gone.
  bool holds_back_eviction() const { return is_on() || !due_.empty(); }

 private:
  bool may_write(const Session& session, const KnownCommand& command, Words words) const;

  Engine& engine_;
  Scope scope_ = Scope::nothing;
  Millis deadline_ = 0;
  std::vector<Session*> postponed_;
  std::vector<Handle> due_;
};

}  // namespace miniredis
