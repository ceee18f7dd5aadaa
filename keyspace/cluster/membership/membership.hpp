#pragma once

#include <optional>
#include <set>
#include <string>

#include "keyspace/cluster/membership/cluster_map.hpp"
#include "keyspace/cluster/membership/state_file.hpp"
#include "keyspace/core/status.hpp"

namespace miniredis {

class Host;
class Store;
class WallOffset;
struct Settings;

/// This node's copy of the map, its own place in it, and the file that both are kept in. Every
/// change to the map goes through here, and is written before any peer hears of it.
///
/// If the write fails, the change is made all the same and written later, unless it would alter
/// which slots are this node's. A restart judges the snapshot's keys by the file, so a slot that
/// the file does not show is not taken: that change is withheld until it can be written.
class Membership {
 public:
  struct Collaborators {
    Host& host;
    const WallOffset& wall;
    const Settings& settings;
    Store& store;
    const std::string& run_id;
  };

  /// Throws std::runtime_error if the state in `dir` cannot be used.
  explicit Membership(Collaborators with);

  const ClusterMap& map() const { return map_; }
  const NodeId& id() const { return own_.id; }
  /// The map must not be empty.
  MemberIndex self() const { return self_; }
  Member::Role role() const {
    return map_.is_empty() ? Member::Role::active : map_.members()[self_].role;
  }

  bool is_forwarding() const { return is_forwarding_; }
  std::string name_of(MemberIndex member) const;

  /// Rises with each change to the map.
  uint64_t version() const { return version_; }
  uint64_t digest() const { return digest_; }

  /// Ok, or the CLUSTERDOWN error that says why this node serves no keys.
  Status standing() const {
    return why_not_serving_.empty() ? Status{} : Status::error(why_not_serving_);
  }
  /// Whether this node's id has turned out to be another's. It then takes no part in the cluster.
  bool is_duplicate() const { return original_.has_value(); }
  std::vector<std::string> addresses_to_dial() const;

  /// Takes in a peer's map. Returns the peer's place in ours, or nothing if it is not a member.
  std::optional<MemberIndex> hear(const NodeId& sender, const ClusterMap& theirs);

  /// Writes the file afresh. True if that is durable, and no change is withheld.
  bool prove_saved();
  /// Whether the peers may know of slots for this node that `map` does not show yet.
  bool withholds_hash_slots() const { return withheld_.has_value(); }
  /// Makes up for any write that failed.
  void retry_saving();

  /// False, with nothing changed, if the file still shows the slots as this node's.
  bool hand_over(const HashSlots& hash_slots, MemberIndex to);
  void set_role(Member::Role role);
  void forget(MemberIndex member);
  void share(const std::string& name, std::string text);

 private:
  void found_or_load();
  void keep_own_record();
  void look_for_original(const ClusterMap& theirs);
  bool admits(const Member& sender);
  void complete_change();
  bool merge(const ClusterMap& theirs);
  void adopt_orphans();
  bool advance_to(ClusterMap next);
  bool save(const ClusterMap& map);
  void update_standing();
  void warn_once(const std::string& text);

  Collaborators with_;
  StateFile file_;
  bool is_forwarding_;
  Member own_;
  ClusterMap map_;
  MemberIndex self_ = 0;
  uint64_t version_ = 1;
  uint64_t digest_ = 0;
  bool is_confirmed_ = false;
  bool has_id_from_address_ = false;  ///< As a founder that started without a state file does.
  std::optional<Member> original_;    ///< The founder that had this id first, and has moved.
  bool last_save_failed_ = false;
  std::optional<ClusterMap> withheld_;  ///< Still to be merged. Empty if only an adoption waits.
  std::set<NodeId> met_;                ///< The members that have been linked to this process.
  std::string disagreement_;
  std::string why_not_serving_;
  std::set<std::string> warnings_;
};

}  // namespace miniredis
