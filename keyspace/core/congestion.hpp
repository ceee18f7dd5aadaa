#pragma once

#include <optional>
#include <utility>
#include <vector>

#include "keyspace/core/client_budget.hpp"
#include "keyspace/core/scheduler.hpp"
#include "store/store.hpp"

namespace miniredis {

/// A transaction or a script makes its reply in one step, however large. So they wait while unsent
/// output is near maxmemory-clients, rather than have a client dropped that is about to read its
/// own. Output that stays is not waited for long.
class Congestion {
 public:
  Congestion(const Store& store, const ClientBudget& budget, Scheduler& scheduler)
      : store_(store), budget_(budget), scheduler_(scheduler) {}

  /// If so, the session is resumed later.
  bool postpones(Session& session) {
    if (!is_on()) return false;
    waiting_.push_back(&session);
    return true;
  }

  void review() {
    if (!since_ || is_on()) return;
    for (Session* session : std::exchange(waiting_, {})) scheduler_.resume(*session);
  }

  void forget(Session& session) { std::erase(waiting_, &session); }

 private:
  static constexpr Millis patience = 1000;

  bool is_on() {
    if (budget_.is_output_over(3)) {
      since_ = since_.value_or(store_.now());
      return store_.now() - *since_ < patience;
    }
    if (waiting_.empty()) since_.reset();
    return false;
  }

  const Store& store_;
  const ClientBudget& budget_;
  Scheduler& scheduler_;
  std::optional<Millis> since_;
  std::vector<Session*> waiting_;
};

}  // namespace miniredis
