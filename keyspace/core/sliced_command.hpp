#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "base/fiber.hpp"
#include "base/pace.hpp"
#include "keyspace/core/claims.hpp"
#include "keyspace/core/invocation.hpp"

namespace miniredis {

class Admission;
class Executor;
class Stopwatch;
class Store;

/// One command on its fiber. Between its slices it holds its keys in place, and keeps all that the
/// other commands would disturb: its time, the unfinished part of its reply, and its memory.
class SlicedCommand {
 public:
  struct Collaborators {
    Store& store;
    Executor& executor;
    Admission& admission;
    Stopwatch& stopwatch;
  };

  struct Key {
    KeyClaim claim;
    Handle handle = no_handle;
    Millis deadline = no_deadline;
  };

  /// Takes the keys, and runs nothing yet.
  SlicedCommand(Collaborators with, const Call& call, std::unique_ptr<Fiber> fiber);
  SlicedCommand(const SlicedCommand&) = delete;
  SlicedCommand& operator=(const SlicedCommand&) = delete;
  ~SlicedCommand();

  Session& session() const { return invocation_.call.session(); }
  const std::vector<Key>& keys() const { return keys_; }

  /// It has changed nothing so far, and will if it gets to its end.
  bool is_about_to_write() const { return writes_ && !is_editing_ && !outcome_; }
  bool is_editing() const { return is_editing_; }
  bool has_begun() const { return has_begun_; }
  /// Its client may have part of the reply.
  bool has_replied() const { return has_replied_; }
  bool awaits_memory() const { return awaits_memory_; }
  /// Set once it has ended.
  const std::optional<Status>& outcome() const { return outcome_; }

  /// Leaves in the session's output whatever may be sent.
  void run_slice();
  /// Unwinds its stack, with no reply.
  void abandon();
  /// Once it has ended. The handles are those of its keys that have come due meanwhile.
  [[nodiscard]] std::vector<Handle> let_go();
  std::unique_ptr<Fiber> take_fiber() { return std::move(fiber_); }

  /// These are called on the fiber.
  void end_slice(Pacer::Point point);
  void await_memory();
  void note_reserved(size_t bytes) { reserved_bytes_ = bytes; }

  uint64_t number = 0;  ///< In the order of their starts.
  /// When somebody first had to wait for it.
  std::optional<Millis> wanted_since;

 private:
  struct Abandoned {};

  void pause();
  void switch_in();
  void count_in_store(size_t bytes);

  Collaborators with_;
  Invocation invocation_;
  std::unique_ptr<Fiber> fiber_;
  std::vector<Key> keys_;
  bool writes_ = false;
  Millis instant_;
  Nanos paused_at_;

  bool has_begun_ = false;
  bool has_replied_ = false;
  bool is_editing_ = false;
  bool awaits_memory_ = false;
  bool is_abandoned_ = false;
  std::optional<Status> outcome_;
  size_t reserved_bytes_ = 0;
  size_t counted_bytes_ = 0;
};

}  // namespace miniredis
