#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "store/hash_slots.hpp"

namespace miniredis {

class WireReader;
class WireWriter;

/// 40 hex digits.
using NodeId = std::string;
/// A member's position in one node's map. Members are never removed, so it stays valid.
using MemberIndex = uint16_t;

struct Member {
  enum class Role : uint8_t { active, leaving, left, forgotten };

  NodeId id;
  std::string link_address;
  std::string client_host;  ///< Empty until the node has been heard from.
  int client_port = 0;
  Role role = Role::active;
  /// Raised by the node itself whenever it changes its record or gives slots away.
  uint64_t version = 0;

  bool takes_part() const { return role == Role::active || role == Role::leaving; }
  friend bool operator==(const Member&, const Member&) = default;
};

/// Neighbouring slots with one owner.
struct HashSlotRange {
  HashSlot first = 0;
  HashSlot last = 0;
  MemberIndex owner = 0;
};

/// A value that is the same on all nodes: the latest write wins.
struct SharedValue {
  uint64_t stamp = 0;
  NodeId author;
  std::string text;

  friend auto operator<=>(const SharedValue&, const SharedValue&) = default;
};

/// What the nodes of a cluster agree on: the members, each slot's owner, and the shared values.
///
/// Nodes send each other whole maps and merge them. Merging is commutative, associative and
/// idempotent, so all end with the same map whatever the order, and no consensus is needed. A slot
/// goes to the claim with the higher epoch, and only its owner raises that. The one exception is a
/// forgotten owner: anyone hands out its slots, raising the epoch by less than a hand-over does, so
/// that a hand-over that the node completed before it died still wins.
class ClusterMap {
 public:
  static constexpr uint64_t adoption_step = 1;
  static constexpr uint64_t hand_over_step = 2;

  /// The map of a node that has not joined yet.
  ClusterMap() = default;
  /// Every founder makes the same map from the same addresses, in any order.
  static ClusterMap founded_by(std::vector<std::string> link_addresses);

  /// The founders' addresses, which name the cluster. Empty before joining.
  const std::string& founders() const { return founders_; }
  bool is_empty() const { return founders_.empty(); }

  const std::vector<Member>& members() const { return members_; }
  std::optional<MemberIndex> find(const NodeId& id) const;
  /// Adds or replaces a node's own record, under a higher version.
  MemberIndex update(Member member);
  void forget(MemberIndex member);

  MemberIndex owner_of(HashSlot hash_slot) const { return owners_[hash_slot]; }
  uint64_t epoch_of(HashSlot hash_slot) const { return epochs_[hash_slot]; }
  HashSlots hash_slots_of(MemberIndex member) const;
  std::vector<size_t> hash_slot_counts() const;
  std::vector<HashSlotRange> ranges() const;
  uint64_t highest_epoch(std::optional<MemberIndex> member = {}) const;

  void hand_over(const HashSlots& hash_slots, MemberIndex from, MemberIndex to);
  /// Spreads the slots of forgotten members over the active ones. False if there were none.
  bool adopt_orphans(MemberIndex self);

  const std::map<std::string, SharedValue>& values() const { return values_; }
  /// `unix_millis` orders writes that were made apart, during a partition.
  void share(const std::string& name, std::string text, const NodeId& author, uint64_t unix_millis);

  /// True if anything changed. The founders must be the same, unless this map is empty.
  bool merge(const ClusterMap& other);

  /// Equal on nodes that agree on every slot's owner and epoch.
  uint64_t ownership_digest() const;
  /// Rises with every change of ownership that this node hears of.
  uint64_t generation() const;

  void write(WireWriter& out) const;
  /// Throws WireError.
  static ClusterMap read(WireReader& in);

 private:
  template <class Visit>
  void for_each_run(Visit visit) const;

  std::string founders_;
  std::vector<Member> members_;
  std::vector<MemberIndex> owners_;
  std::vector<uint64_t> epochs_;
  std::map<std::string, SharedValue> values_;
};

}  // namespace miniredis
