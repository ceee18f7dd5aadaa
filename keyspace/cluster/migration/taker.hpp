#pragma once

#include <list>
#include <vector>

#include "keyspace/cluster/membership/cluster_map.hpp"
#include "protocol/wire.hpp"

namespace miniredis {

class Cluster;

/// The receiving side of hand-overs. It decides nothing: the keys that have arrived stay hidden
/// until the giver's map shows the commit, and are swept once it is certain that none will come.
///
/// If the link breaks, the giver may or may not have committed. The keys are kept until it is heard
/// from again, or forgotten.
class Taker {
 public:
  explicit Taker(Cluster& cluster) : cluster_(cluster) {}

  void offered(LinkId link, MemberIndex giver, WireReader& in);
  void withdrawn(LinkId link, uint64_t move);
  /// Whether keys for this move are still wanted.
  bool expects(LinkId link, uint64_t move) const;

  /// Call before the territory follows the map.
  void map_changed();
  /// The giver's map has been merged, from this link.
  void heard_from(MemberIndex giver, LinkId link);
  void database_replaced();

  size_t slot_count() const;

 private:
  struct Intake {
    uint64_t move = 0;
    MemberIndex giver = 0;
    LinkId link = 0;
    HashSlots slots;
    HashSlot sample_slot = 0;  ///< The slots of a move change hands together, so one tells for all.
    uint64_t sample_epoch = 0;
    bool wants_more_keys = true;
  };

  std::string_view refusal_of(MemberIndex giver, const HashSlots& slots);
  template <class Predicate>
  void end_intakes(Predicate is_over, bool keeps_keys = false);

  Cluster& cluster_;
  std::list<Intake> intakes_;
};

}  // namespace miniredis
