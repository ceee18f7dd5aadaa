#pragma once

#include "keyspace/core/call.hpp"
#include "keyspace/scripting/libraries.hpp"
#include "keyspace/scripting/script_cache.hpp"

namespace miniredis {

class ScriptRun;
enum class ScriptKind : bool;

/// The keyspace's scripts and functions, and the one that is running.
class Scripting {
 public:
  explicit Scripting(Engine& engine) : scripts_(engine, memory_), libraries_(engine, memory_) {}

  void apply(const Settings& settings);

  ScriptCache& scripts() { return scripts_; }
  FunctionLibraries& libraries() { return libraries_; }

  /// Null if there is none.
  const ScriptRun* running() const { return running_; }
  void set_running(ScriptRun* run) { running_ = run; }
  Status kill(ScriptKind kind);

  /// Whether a client's command may run while a script holds the keyspace.
  static bool runs_while_busy(const KnownCommand& command, Words words);
  Status busy_error() const;

  /// Whether this is EVAL, FCALL or one of their kin.
  static bool runs_script(const KnownCommand& command);

  /// EXEC asks for memory on behalf of its scripts, and leaves the answer here.
  void set_transaction_has_room(bool has_room) { transaction_has_room_ = has_room; }
  bool transaction_has_room() const { return transaction_has_room_; }

 private:
  lua::Memory memory_;
  ScriptCache scripts_;
  FunctionLibraries libraries_;
  ScriptRun* running_ = nullptr;
  bool transaction_has_room_ = true;
};

}  // namespace miniredis
