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

/// One client command that needs several nodes: it is split into parts, and their replies are
/// joined into one.
class Gather {
 public:
  struct Part {
    MemberIndex node = 0;
    std::vector<std::string> words;
  };
  using Parts = std::vector<Part>;

  /// What a plan goes by.
  struct Nodes {
    const Membership& membership;
    const Peers& peers;
    Random& random;
  };

  virtual ~Gather() = default;

  /// What to ask whom. It is called again after a round in which a part bounced, or if
  /// `needs_another_round`.
  virtual Result<Parts> plan(const Nodes& nodes) = 0;
  /// A part of the latest plan has been answered, perhaps with an error. This and `finish` throw
  /// WireError if a reply has the wrong shape.
  virtual void take(size_t part, std::string_view reply) = 0;
  /// Asked once after each round in which all parts were answered.
  virtual bool needs_another_round() { return false; }
  virtual void finish(Reply reply) = 0;

  /// Parts bounce unless their node agrees with this one on every slot's owner.
  virtual bool needs_same_map() const { return false; }
};

/// For `Reach::each_key`.
std::unique_ptr<Gather> gather_by_keys(const Command& command, Words words);

/// Whether the command is about all nodes' keys or state, as DBSIZE and SCRIPT LOAD are.
bool is_cluster_wide(const Command& command);
std::unique_ptr<Gather> gather_cluster_wide(const Command& command, Words words);

std::unique_ptr<Gather> gather_scan(Words words);

}  // namespace miniredis
