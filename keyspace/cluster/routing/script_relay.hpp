#pragma once

#include <list>
#include <string>
#include <unordered_map>
#include <vector>

#include "keyspace/core/call.hpp"
#include "protocol/wire.hpp"

namespace miniredis {

class Busy;
class Peers;
class ScriptCache;

/// With forward routing, sends each script to the other nodes, so that EVALSHA works on any node
/// after EVAL or SCRIPT LOAD on one.
class ScriptRelay {
 public:
  struct Collaborators {
    const Busy& busy;
    ScriptCache& scripts;
    Peers& peers;
  };

  explicit ScriptRelay(Collaborators with) : with_(with) {}

  /// A command that carries a script is about to be routed.
  void note_command(const Session& session, const KnownCommand& command, Words words);
  void forget_all();

  void link_up(LinkId link);
  void receive(WireReader& in);
  /// Does nothing while a script is running.
  void compile_arrivals();

 private:
  struct Script {
    std::string source;
    bool is_loaded = false;  ///< By SCRIPT LOAD, so that it stays in the cache.
  };

  const Script* remember(std::string_view source, bool is_loaded);
  void send(LinkId link, const Script& script);

  Collaborators with_;
  /// The latest scripts, oldest first, for nodes that join or restart.
  std::list<Script> scripts_;
  std::unordered_map<std::string_view, Script*> by_source_;
  size_t script_bytes_ = 0;
  std::vector<Script> to_compile_;
};

}  // namespace miniredis
