#pragma once

#include <deque>
#include <memory>
#include <set>
#include <string>
#include <unordered_map>
#include <vector>

#include "keyspace/core/claims.hpp"
#include "keyspace/core/part.hpp"
#include "keyspace/core/sliced_command.hpp"
#include "keyspace/core/turns.hpp"

namespace miniredis {

class Busy;
class Clients;
class Expirer;
class Scheduler;

/// Runs commands with much to do in slices, with other commands in between, as if each took an
/// instant.
///
/// Every command starts as usual. One that counts too much work (see `Pace`) has changed nothing
/// yet, so it is given up and started again on a fiber, where it can pause. Its handler is written
/// as if it never did. It holds its keys meanwhile, and commands that would disturb it wait:
///
/// - A read sends its reply as the client takes it. Once somebody waits, it goes ahead of the
/// client.
/// - A write that builds its result aside takes effect at its end, in one step. Until then readers
///   see the old value, and it passes the gate again before each slice, or is abandoned.
/// - A removal from a collection happens in place, so nobody may see the key until it is done.
///
/// A script that names a key it did not declare cannot wait. A read or a removal in its way is
/// finished at once, which the script cannot notice. A write is abandoned, and starts over.
class Slices {
 public:
  struct Collaborators {
    SlicedCommand::Collaborators of_commands;
    Clients& clients;
    Scheduler& scheduler;
    Expirer& expirer;
    const Busy& busy;
  };

  explicit Slices(Collaborators with);

  /// For the gate.
  Decision screen(const Call& call) { return commands_.empty() ? pass : screen_keys(call); }

  /// Whether the command could be run in slices.
  bool accepts(const Call& call);
  /// Takes over a command that has turned out to be long. Its session is set aside.
  Status start(const Call& call);

  /// For a session that `is_in_slices`. `resume` ends as the command does, or sets it aside again.
  bool is_about_to_write(const Session& session) const { return of(session).is_about_to_write(); }
  Status resume(Session& session);
  void abandon(Session& session);

  bool has_work() const { return !ready_.empty(); }
  size_t ready_count() const { return ready_.size(); }
  /// Runs the next command's next slice.
  void work_some();

  /// Nothing may read the store from end to end while this is so.
  bool is_editing() const { return editing_ > 0; }
  void finish_edits();

  /// Looks again at a command that may be waiting for its client to read.
  void output_taken(const Session& session);
  void set_link_backlog(size_t bytes);
  void tick();
  void end_turn();
  void forget(Session& session);
  /// Abandons them all.
  void stop() { commands_.clear(); }

  size_t count() const { return commands_.size(); }

 private:
  SlicedCommand& of(const Session& session) const { return *commands_.at(&session); }
  Decision screen_keys(const Call& call);
  Status wait(const Call& call, const std::set<SlicedCommand*>& in_the_way);
  void wake_waiters();
  void hurry(SlicedCommand& command);
  void clear_the_way(SlicedCommand& command);
  void start_over(SlicedCommand& command);
  bool must_wait_for_reader(const SlicedCommand& command) const;
  void make_ready(Session& session);
  void give_turns();
  void run_slice(SlicedCommand& command);
  void release_keys(SlicedCommand& command);
  void remove(SlicedCommand& command);

  Collaborators with_;
  Store& store_;
  std::unique_ptr<Fiber> spare_fiber_;
  std::unordered_map<const Session*, std::unique_ptr<SlicedCommand>> commands_;
  Claims claims_;
  Turns turns_;
  uint64_t started_ = 0;
  std::deque<Session*> ready_;
  size_t editing_ = 0;

  std::vector<Session*> waiters_;
  /// What they wait for. A long command that came later does not take it from them.
  std::set<std::string, std::less<>> awaited_keys_;
  bool are_all_keys_awaited_ = false;
};

}  // namespace miniredis
