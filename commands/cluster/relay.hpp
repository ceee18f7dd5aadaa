#pragma once

#include <list>
#include <string>
#include <unordered_set>

#include "commands/call.hpp"
#include "commands/cluster/frames.hpp"
#include "commands/engine/subscriptions.hpp"

namespace miniredis {

class Cluster;

/// Tells the other nodes what their clients need to hear of: published messages, changes to keys
/// that they may have cached, and scripts. Nothing is confirmed; a link that breaks loses messages,
/// as a subscriber's connection does, and counts as a change to every key.
class Relay {
 public:
  explicit Relay(Cluster& cluster) : cluster_(cluster) {}

  /// A message that has been delivered to this node's subscribers only.
  void published(Topic topic, std::string_view channel, std::string_view message);
  void key_changed(std::string_view key, ClientId writer);
  void database_replaced();

  /// A command is going to another node, but the keys that it reads are tracked here.
  void note_forwarded(const Session& session, const KnownCommand& command, Words words);
  /// So that EVALSHA works on any node after EVAL or SCRIPT LOAD on one.
  void note_script_command(const Session& session, const KnownCommand& command, Words words);

  void link_up(LinkId link);
  void receive(Frame kind, WireReader& in);
  /// Those that have arrived, unless a script is running.
  void compile_scripts();

 private:
  struct Script {
    std::string source;
    bool is_loaded = false;  ///< By SCRIPT LOAD, so that it stays in the cache.
  };

  bool remember(std::string_view source, bool is_loaded);
  void send(LinkId link, const Script& script);

  Cluster& cluster_;
  /// The latest scripts, oldest first, for nodes that join or restart.
  std::list<Script> scripts_;
  std::unordered_set<std::string_view> known_sources_;
  size_t script_bytes_ = 0;
  std::vector<Script> to_compile_;
};

}  // namespace miniredis
