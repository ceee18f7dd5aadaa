#include "keyspace/core/turns.hpp"

#include <algorithm>

namespace miniredis {
namespace {

/// About what one slice adds.
constexpr size_t smallest_holding = size_t{256} * 1024;
/// Enough to keep a link busy.
constexpr size_t most_link_backlog = size_t{16} << 20;
constexpr Millis longest_turn = 5000;

}  // namespace

void Turns::recount(Number command, const Session& session, Millis now) {
  const size_t bytes = session.working_bytes + session.unfinished_reply.size();
  set_holding(command, {&session, bytes < smallest_holding ? 0 : bytes}, now);
}

void Turns::remove(Number command, Millis now) {
  set_holding(command, {}, now);
  waiters_.erase(command);
}

void Turns::set_holding(Number command, Holder holder, Millis now) {
  const auto eldest = [this] { return holders_.empty() ? 0 : holders_.begin()->first; };
  const Number eldest_before = eldest();
  if (const auto old = holders_.extract(command)) held_bytes_ -= old.mapped().bytes;
  if (holder.bytes > 0) holders_.emplace(command, holder);
  held_bytes_ += holder.bytes;
  if (eldest() != eldest_before) turn_began_at_ = now;
}

bool Turns::must_wait(Number command, const Waiter& waiter, Millis now) const {
  const Session& session = *waiter.session;
  if (session.is_editing || session.closing) return false;
  if (waiter.has_begun && !holders_.contains(command) && !session.is_stand_in) return false;
  // A link that takes nothing is soon dropped.
  if (session.is_stand_in && link_backlog_ > most_link_backlog) return true;
  // One that has yet to begin may need none.
  if (held_bytes_ <= budget_.limit() / (waiter.has_begun ? 4 : 2)) return false;
  const auto& [eldest, holder] = *holders_.begin();
  return eldest < command && !holder.session->has_paused_reading(now) &&
         now - turn_began_at_ < longest_turn;
}

bool Turns::postpones(Number command, Session& session, bool has_begun, Millis now) {
  const Waiter waiter{&session, has_begun};
  if (!must_wait(command, waiter, now)) return false;
  waiters_[command] = waiter;
  return true;
}

std::vector<Session*> Turns::take_due(Millis now) {
  std::vector<Session*> due;
  for (auto at = waiters_.begin(); at != waiters_.end();) {
    if (must_wait(at->first, at->second, now)) {
      ++at;
      continue;
    }
    due.push_back(at->second.session);
    at = waiters_.erase(at);
  }
  return due;
}

}  // namespace miniredis
