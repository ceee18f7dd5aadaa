#pragma once

#include <list>
#include <optional>
#include <vector>

#include "keyspace/cluster/membership/cluster_map.hpp"
#include "protocol/wire.hpp"
#include "store/snapshot/disk_messages.hpp"
#include "store/snapshot/value_pieces.hpp"

namespace miniredis {

class Membership;
class Peers;
class Persistence;
class Store;
class Territory;
class WallOffset;
struct Settings;

/// A large key on its way in. It joins the store only when it is whole, so that no snapshot,
/// eviction or expiry meets a part of it.
struct Arrival {
  uint64_t serial = 0;
  size_t memory = 0;  ///< What it took on the giver.
  std::shared_ptr<ValuePieces> pieces = std::make_shared<ValuePieces>();  ///< Null once all are in.
  std::optional<ValueBuilt> built;
};

/// The keys of one hand-over, while it is not known whether it will be committed.
struct Intake {
  enum class Save : uint8_t { none, running, succeeded, failed };

  uint64_t serial = 0;
  uint64_t move = 0;
  MemberIndex giver = 0;
  std::optional<LinkId> link;  ///< Nothing if the keys came from the snapshot.
  HashSlots hash_slots;
  bool wants_more_keys = true;
  std::optional<Millis> giver_back_at;  ///< On another link.

  std::optional<Arrival> arrival;
  Save save = Save::none;            ///< Until the giver has been told how it went.
  std::optional<uint64_t> saved_by;  ///< The number of the last snapshot made for it.
  bool has_waited = false;           ///< The giver's present command has.
};

/// The receiving side of hand-overs, which `Giver` explains. It decides nothing: the keys that have
/// arrived stay hidden until the giver's map shows the commit, and are swept once it is certain
/// that none will come.
///
/// If the link breaks or this node restarts, the giver may or may not have committed. The keys are
/// kept until it has been back for long enough to have said so, or is forgotten.
class Taker {
 public:
  struct Collaborators {
    const WallOffset& wall;
    const Settings& settings;
    Store& store;
    Persistence& persistence;
    Membership& membership;
    Peers& peers;
    Territory& territory;
  };

  explicit Taker(Collaborators with) : with_(with), epochs_(hash_slot_count) {}

  /// Before a load: its keys in other nodes' slots may be those of a hand-over to this node.
  void expect_loaded_keys();
  /// After it. Only the slots that have keys need go on waiting.
  void loaded();

  /// A link to a member has come up.
  void linked();
  void offered(LinkId link, MemberIndex giver, WireReader& in);
  void withdrawn(LinkId link, uint64_t move);
  /// Whether keys for this move are still wanted.
  bool expects(LinkId link, uint64_t move) { return find(link, move) != nullptr; }
  /// Null unless they are.
  Intake* find(LinkId link, uint64_t move);

  /// Drops any other that the intake has.
  void begin_arrival(Intake& intake, size_t memory);
  void drop_arrival(Intake& intake);
  /// Of all arrivals. The store does not count it yet, so each has to leave room for it.
  size_t arriving_memory() const;
  /// These two end later, and then wake the session that waits in the territory.
  void build(Arrival& arrival);
  void save(Intake& intake);

  /// Call before the territory follows the map.
  void map_changed();
  void tick();
  void database_replaced();

  /// Of the moves that this run of the node has accepted.
  size_t hash_slots_expected() const;

 private:
  bool is_still_linking() const;
  std::string_view refusal_of(MemberIndex giver, const HashSlots& hash_slots);
  void begin(Intake intake);
  void follow_map(Intake& intake);
  bool has_lapsed(Intake& intake);
  template <class Predicate>
  void end_intakes(Predicate is_over);

  Collaborators with_;
  std::list<Intake> intakes_;     ///< No two have a slot in common.
  std::vector<uint64_t> epochs_;  ///< Each slot's when its intake began.
  uint64_t last_serial_ = 0;
  std::optional<Millis> first_linked_at_;
};

}  // namespace miniredis
