#pragma once

#include <map>
#include <string>

#include "keyspace/cluster/membership/cluster_map.hpp"
#include "keyspace/core/call.hpp"
#include "keyspace/core/table.hpp"

namespace miniredis {

class Busy;
class Executor;
class Forwarder;
class Host;
class Membership;
class Persistence;
struct Settings;

/// Keeps the settings and the function libraries the same on every node, as shared values of the
/// map. So a node that was down catches up, and concurrent changes end the same everywhere.
class SharedState {
 public:
  struct Collaborators {
    Host& host;
    const Settings& settings;
    const Busy& busy;
    Executor& executor;
    Persistence& persistence;
    Membership& membership;
    Forwarder& forwarder;
  };

  explicit SharedState(Collaborators with) : with_(with) {}

  bool is_changed_by(const KnownCommand& command) const;
  /// Runs such a command here, and holds its reply until the reachable nodes have followed.
  Status run_and_share(const Call& call);

  /// Puts into effect the values that are newer than those in effect.
  void catch_up();
  /// A long script has kept `catch_up` from doing so.
  bool is_behind() const { return is_behind_; }

 private:
  void share(const std::string& name, std::string text);
  void apply_setting(const std::string& name, const std::string& text);
  std::string run_here(std::initializer_list<std::string_view> words);

  Collaborators with_;
  std::map<std::string, std::pair<uint64_t, NodeId>> in_effect_;
  bool is_behind_ = false;
};

}  // namespace miniredis
