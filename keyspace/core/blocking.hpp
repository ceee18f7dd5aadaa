#pragma once

#include <deque>
#include <functional>
#include <list>
#include <map>
#include <unordered_map>

#include "keyspace/core/call.hpp"
#include "keyspace/core/key_map.hpp"
#include "keyspace/core/session.hpp"

namespace miniredis {

class Busy;
class Executor;
class Scheduler;
class SharedReplies;

/// The clients that wait for a key to hold something. When one changes, their commands run again in
/// the order they came, once the command, transaction or script that changed it has ended.
class Blocking {
 public:
  Blocking(Store& store, Executor& executor, Scheduler& scheduler, const Busy& busy,
           ErrorReplies& errors, SharedReplies& shared_replies)
      : store_(store),
        executor_(executor),
        scheduler_(scheduler),
        busy_(busy),
        errors_(errors),
        shared_replies_(shared_replies) {}

  void block(Session& session, KnownCommand& command, Words words, BlockOn what);

  void key_changed(int db, std::string_view key) {
    if (!queues_.empty()) mark_ready(db, key);
  }
  void replacing(int db);

  void serve_ready_keys() {
    if (!ready_.empty()) serve();
  }
  std::string_view key_being_served() const { return ready_.front()->first.second; }

  /// Ends a session's wait with an error, or with the reply of a timeout if `error` is ok.
  void interrupt(Session& session, Status error = {});
  /// Ends it with no reply.
  void forget(Session& session);

  /// The sessions that wait for such a key, each key's in the order they came.
  std::vector<Session*> waiting_on(const std::function<bool(std::string_view key)>& matches) const;
  const StoredCommand& retry_of(const Session& session) const {
    return waiters_.at(&session).retry;
  }

  void time_out(Millis now);
  std::optional<Millis> next_deadline() const;

  size_t timed_count() const { return deadlines_.size(); }
  size_t key_count() const { return queues_.size(); }

 private:
  struct Queue {
    std::list<Session*> sessions;
    size_t waking_on_removal = 0;
    bool is_ready = false;
    size_t times_listed = 0;  ///< In `ready_`. It stays while it is, if only empty.
  };

  struct Waiter {
    StoredCommand retry;
    ValueType type = ValueType::list;
    bool wakes_on_removal = false;
    void (*answer_timeout)(Reply) = nullptr;
    std::vector<std::pair<KeyMap<Queue>::iterator, std::list<Session*>::iterator>> places;
    std::optional<std::multimap<Millis, Session*>::iterator> deadline;
  };

  void mark_ready(int db, std::string_view key);
  void serve();
  void serve_queue(const KeyName& name, Queue& queue);
  void erase_if_unused(KeyMap<Queue>::iterator queue);
  void finish(Session& session, size_t reply_start);

  Store& store_;
  Executor& executor_;
  Scheduler& scheduler_;
  const Busy& busy_;
  ErrorReplies& errors_;
  SharedReplies& shared_replies_;
  KeyMap<Queue> queues_;
  std::unordered_map<const Session*, Waiter> waiters_;
  std::multimap<Millis, Session*> deadlines_;
  /// Not names, since there may be no memory to copy one.
  std::deque<KeyMap<Queue>::iterator> ready_;
};

}  // namespace miniredis
