#pragma once

#include <set>

#include "keyspace/core/call.hpp"
#include "keyspace/scripting/libraries.hpp"
#include "keyspace/scripting/script_cache.hpp"

namespace miniredis {

class Busy;
class Executor;
class Scheduler;
class ScriptRun;
class Stopwatch;
enum class ScriptKind : bool;

/// The keyspace's scripts and functions, and the one that is running.
class Scripting {
 public:
  struct Collaborators {
    Host& host;
    const Clock& clock;
    Random& random;
    Executor& executor;
    Scheduler& scheduler;
    Admission& admission;
    Busy& busy;
    Stopwatch& stopwatch;
    Statistics& statistics;
  };

  explicit Scripting(Collaborators with) : with_(with) {}

  void apply(const Settings& settings);

  ScriptCache& scripts() { return scripts_; }
  FunctionLibraries& libraries() { return libraries_; }

  /// Null if there is none.
  const ScriptRun* running() const { return running_; }
  Status kill(ScriptKind kind);

  Status busy_error() const;

  /// EXEC asks for memory on behalf of its scripts, and leaves the answer here.
  void set_transaction_has_room(bool has_room) { transaction_has_room_ = has_room; }

 private:
  friend class ScriptRun;

  Collaborators with_;
  lua::World world_{with_.host, with_.clock, with_.random};
  ScriptCache scripts_{world_, with_.statistics};
  FunctionLibraries libraries_{world_};
  ScriptRun* running_ = nullptr;
  bool transaction_has_room_ = true;
  /// Hashes of the names of those that are `ScriptState::is_known_to_add`.
  std::set<size_t> known_to_add_;
};

}  // namespace miniredis
