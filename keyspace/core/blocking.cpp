#include "keyspace/core/blocking.hpp"

#include "keyspace/core/busy.hpp"
#include "keyspace/core/error_replies.hpp"
#include "keyspace/core/executor.hpp"
#include "keyspace/core/footprint.hpp"
#include "keyspace/core/scheduler.hpp"
#include "keyspace/core/shared_replies.hpp"
#include "store/store.hpp"

namespace miniredis {
namespace {

/// A node of a queue's list, and the waiter's note of it.
constexpr size_t bytes_per_place = 64;

}  // namespace

void Blocking::block(Session& session, KnownCommand& command, Words words, BlockOn what) {
  Waiter& waiter = waiters_[&session];
  if (what.retry_as.empty()) what.retry_as.assign(words.begin(), words.end());
  waiter.retry = {&command, std::move(what.retry_as)};
  session.blocked_bytes = sizeof(Waiter);
  for (const std::string& word : waiter.retry.words)
    session.blocked_bytes += sizeof(std::string) + text_footprint(word);
  waiter.type = what.type;
  waiter.answer_timeout = what.answer_timeout;
  waiter.wakes_on_removal = what.wakes_on_removal;
  if (what.deadline != no_deadline) waiter.deadline = deadlines_.emplace(what.deadline, &session);
  for (const std::string_view key : what.keys) {
    const auto queue = queues_.try_emplace(KeyName{session.db, key}).first;
    std::list<Session*>& sessions = queue->second.sessions;
    const bool is_repeated_key = !sessions.empty() && sessions.back() == &session;
    if (is_repeated_key) continue;
    waiter.places.emplace_back(queue, sessions.insert(sessions.end(), &session));
    // The queue may be shared, or may become this session's alone.
    session.blocked_bytes += node_footprint<KeyMap<Queue>> + text_footprint(key) + bytes_per_place;
    if (waiter.wakes_on_removal) ++queue->second.waking_on_removal;
  }
}

void Blocking::forget(Session& session) {
  const auto node = waiters_.extract(&session);
  if (!node) return;
  session.blocked_bytes = 0;
  const Waiter& waiter = node.mapped();
  if (waiter.deadline) deadlines_.erase(*waiter.deadline);
  for (const auto& [queue, place] : waiter.places) {
    queue->second.sessions.erase(place);
    if (waiter.wakes_on_removal) --queue->second.waking_on_removal;
    erase_if_unused(queue);
  }
}

void Blocking::erase_if_unused(KeyMap<Queue>::iterator queue) {
  if (queue->second.sessions.empty() && queue->second.times_listed == 0) queues_.erase(queue);
}

void Blocking::finish(Session& session, size_t reply_start) {
  forget(session);
  Scheduler::finish_command(session, reply_start);
  scheduler_.resume(session);
}

void Blocking::interrupt(Session& session, Status error) {
  const Waiter& waiter = waiters_.at(&session);
  const size_t reply_start = session.output.size();
  if (error.is_error()) {
    ++waiter.retry.command->statistics.failed;
    errors_.reply(session, error);
  } else if (waiter.answer_timeout != nullptr) {
    waiter.answer_timeout(session.reply());
  } else {
    session.reply().null_array();
  }
  finish(session, reply_start);
}

void Blocking::mark_ready(int db, std::string_view key) {
  const auto queue = queues_.find(KeyView{db, key});
  if (queue == queues_.end() || std::exchange(queue->second.is_ready, true)) return;
  ++queue->second.times_listed;
  ready_.push_back(queue);
}

void Blocking::replacing(int db) {
  for_each_in_db(queues_, db, [&](const std::string& key, const Queue&) { mark_ready(db, key); });
}

void Blocking::serve() {
  if (busy_.is_on()) return;
  // Serving one client can make more keys ready, as BLMOVE does.
  for (; !ready_.empty(); ready_.pop_front()) {
    const auto queue = ready_.front();
    serve_queue(queue->first, queue->second);
    --queue->second.times_listed;
    erase_if_unused(queue);
  }
}

void Blocking::serve_queue(const KeyName& name, Queue& queue) {
  queue.is_ready = false;
  const bool are_several = queue.sessions.size() > 1;
  auto next = queue.sessions.begin();
  for (size_t left = queue.sessions.size(); left > 0; --left) {
    Session& session = **next++;
    const Waiter& waiter = waiters_.at(&session);
    const Slot slot = store_.find(name.first, name.second, Lookup::quiet);
    if (!slot.exists() && queue.waking_on_removal == 0) return;
    const bool may_succeed = slot.exists() && slot.type() == waiter.type;
    if (session.closing || !(may_succeed || waiter.wakes_on_removal)) continue;
    const std::vector<std::string_view> words = waiter.retry.views();
    const size_t reply_start = session.output.size();
    const Status status = executor_.run(session, *waiter.retry.command, words, Origin::unblocking);
    if (status.kind() == Status::Kind::blocked) continue;
    if (are_several && !session.output.overflowed())
      shared_replies_.share_last(session, reply_start);
    finish(session, reply_start);
  }
}

std::vector<Session*> Blocking::waiting_on(
    const std::function<bool(std::string_view key)>& matches) const {
  std::vector<Session*> sessions;
  std::set<Session*> seen;
  for (const auto& [name, queue] : queues_) {
    if (!matches(name.second)) continue;
    for (Session* session : queue.sessions) {
      if (seen.insert(session).second) sessions.push_back(session);
    }
  }
  return sessions;
}

void Blocking::time_out(Millis now) {
  while (!deadlines_.empty() && deadlines_.begin()->first < now)
    interrupt(*deadlines_.begin()->second);
}

std::optional<Millis> Blocking::next_deadline() const {
  return deadlines_.empty() ? std::nullopt : std::optional(deadlines_.begin()->first);
}

}  // namespace miniredis
