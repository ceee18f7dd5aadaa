#pragma once

#include <memory>
#include <string>
#include <vector>

#include "keyspace/cluster/membership/peers.hpp"
#include "keyspace/core/command.hpp"
#include "protocol/reply.hpp"
#include "protocol/requests.hpp"

namespace miniredis {

class Random;

/// One client command that needs several nodes: it is split into legs, and their replies are
/// joined into one.
class Gather {
 public:
  struct Leg {
    MemberIndex node = 0;
    std::vector<std::string> words;
  };
  using Legs = std::vector<Leg>;

  /// What a plan goes by.
  struct Nodes {
    const Membership& membership;
    const Peers& peers;
    Random& random;
  };

  virtual ~Gather() = default;

  /// What to ask whom. It is called again after a round in which a leg bounced, or if
  /// `needs_another_round`.
  virtual Result<Legs> plan(const Nodes& nodes) = 0;
  /// A leg of the latest plan has been answered, perhaps with an error. This and `finish` throw
  /// WireError if a reply has the wrong shape.
  virtual void take(size_t leg, std::string_view reply) = 0;
  /// Asked once after each round in which all legs were answered.
  virtual bool needs_another_round() { return false; }
  virtual void finish(Reply reply) = 0;

  /// Legs bounce unless their node agrees with this one on every slot's owner.
  virtual bool needs_same_map() const { return false; }
};

/// For `Reach::each_key`.
std::unique_ptr<Gather> gather_by_keys(const Command& command, Words words);

/// Whether the command is about all nodes' keys or state, as DBSIZE and SCRIPT LOAD are.
bool is_cluster_wide(const Command& command);
std::unique_ptr<Gather> gather_cluster_wide(const Command& command, Words words);

std::unique_ptr<Gather> gather_scan(Words words);

}  // namespace miniredis
