#include "keyspace/core/pause.hpp"

#include <algorithm>

#include "keyspace/core/engine.hpp"

namespace miniredis {

void Pause::start(Scope scope, Millis deadline) {
  deadline_ = is_on() ? std::max(deadline_, deadline) : deadline;
  scope_ = std::max(scope_, scope);
}

void Pause::end() {
  scope_ = Scope::nothing;
  engine_.store().pause_expiry(false);
  for (Session* session : std::exchange(postponed_, {})) engine_.resume(*session);
}

void Pause::time_out(Millis now) {
  if (is_on() && deadline_ <= now) end();
}

std::optional<Millis> Pause::deadline() const {
  return is_on() ? std::optional(deadline_) : std::nullopt;
}

bool Pause::postpones(Session& session, const KnownCommand& command, Words words) {
  time_out(engine_.store().now());
  if (!is_on()) return false;
  // Only now, since the transaction that started the pause may have gone on to write.
  engine_.store().pause_expiry(true);
  if (scope_ == Scope::writes && !may_write(session, command, words)) return false;
  postponed_.push_back(&session);
  return true;
}

bool Pause::may_write(const Session& session, const KnownCommand& command, Words words) const {
  if (command.full_name == "exec" && session.transaction) {
    return std::ranges::any_of(session.transaction->commands, [&](const StoredCommand& queued) {
      return may_write(session, *queued.command, queued.views());
    });
  }
  if (command.has(flag::writes)) return true;
  return command.has(flag::may_write) &&
         (command.only_reads == nullptr || !command.only_reads(engine_, words));
}

void Pause::keep_due_keys(std::span<const Handle> due) {
  due_.insert(due_.end(), due.begin(), due.end());
}

void Pause::expire_some_overdue_keys() {
  const size_t count = std::min<size_t>(due_.size(), 256);
  engine_.expire(std::span(due_).last(count));
  due_.resize(due_.size() - count);
  if (due_.empty()) due_.shrink_to_fit();
}

}  // namespace miniredis
