#pragma once

#include <vector>

#include "keyspace/core/scheduler.hpp"
#include "store/graveyard.hpp"

namespace miniredis {

/// The clients whose flush is answered only once its memory is free, and its keys cannot come back.
class Flushes {
 public:
  Flushes(const Graveyard& graveyard, Scheduler& scheduler)
      : graveyard_(graveyard), scheduler_(scheduler) {}

  /// Holds back the reply just written, and the session.
  void wait(Session& session) {
    if (are_done() || std::exchange(session.waiting, Waiting::for_frees) == Waiting::for_frees)
      return;
    waiting_.push_back(&session);
  }

  /// Resumes those who need wait no longer.
  void review() {
    if (!are_done()) return;
    for (Session* session : std::exchange(waiting_, {})) scheduler_.resume(*session);
  }

  void forget(Session& session) { std::erase(waiting_, &session); }

  /// Whether a crash would still bring flushed keys back.
  bool is_unsaved() const { return is_unsaved_; }
  void set_unsaved(bool is_unsaved) { is_unsaved_ = is_unsaved; }

 private:
  bool are_done() const { return graveyard_.empty() && !is_unsaved_; }

  const Graveyard& graveyard_;
  Scheduler& scheduler_;
  std::vector<Session*> waiting_;
  bool is_unsaved_ = false;
};

}  // namespace miniredis
