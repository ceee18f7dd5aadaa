#include "keyspace/core/pause.hpp"

#include <algorithm>

#include "keyspace/core/scheduler.hpp"
#include "store/store.hpp"

namespace miniredis {

void Pause::start(Scope scope, Millis deadline) {
  deadline_ = is_on() ? std::max(deadline_, deadline) : deadline;
  scope_ = std::max(scope_, scope);
}

void Pause::end() {
  scope_ = Scope::nothing;
  store_.pause_expiry(false);
  for (Session* session : std::exchange(postponed_, {})) scheduler_.resume(*session);
}

void Pause::time_out(Millis now) {
  if (is_on() && deadline_ <= now) end();
}

std::optional<Millis> Pause::deadline() const {
  return is_on() ? std::optional(deadline_) : std::nullopt;
}

bool Pause::postpones(const Call& call) {
  time_out(store_.now());
  if (!is_on()) return false;
  // Only now, since the transaction that started the pause may have gone on to write.
  store_.pause_expiry(true);
  if (scope_ == Scope::writes && !call.any_command(&Call::may_write)) return false;
  postponed_.push_back(&call.session());
  return true;
}

}  // namespace miniredis
