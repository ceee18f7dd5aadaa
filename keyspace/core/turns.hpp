#pragma once

#include <cstdint>
#include <map>
#include <vector>

#include "keyspace/core/session.hpp"

namespace miniredis {

/// Has sliced commands take turns at clients' memory.
///
/// Most hold next to none, since their replies are sent as they are made. But a SORT needs scratch,
/// and a reply for another node is kept whole. Forty of those, a slice each in turn, would reach
/// maxmemory-clients together and all fail, though one after the other they fit. So once they hold
/// a quarter of the limit, only the eldest goes on. Nobody waits for one whose client has stopped
/// reading, or for any one for long.
class Turns {
 public:
  /// Commands are numbered as they start.
  using Number = uint64_t;

  explicit Turns(const ClientBudget& budget) : budget_(budget) {}

  /// After each of a command's slices.
  void recount(Number command, const Session& session, Millis now);
  void remove(Number command, Millis now);
  /// What has yet to be sent to other nodes. Replies for them wait for that too.
  void set_link_backlog(size_t bytes) { link_backlog_ = bytes; }

  /// If so, `take_due` names its session later.
  bool postpones(Number command, Session& session, bool has_begun, Millis now);
  std::vector<Session*> take_due(Millis now);

 private:
  struct Holder {
    const Session* session = nullptr;
    size_t bytes = 0;
  };
  struct Waiter {
    Session* session = nullptr;
    bool has_begun = false;
  };

  void set_holding(Number command, Holder holder, Millis now);
  bool must_wait(Number command, const Waiter& waiter, Millis now) const;

  const ClientBudget& budget_;
  std::map<Number, Holder> holders_;
  std::map<Number, Waiter> waiters_;
  size_t held_bytes_ = 0;
  size_t link_backlog_ = 0;
  Millis turn_began_at_ = 0;
};

}  // namespace miniredis
