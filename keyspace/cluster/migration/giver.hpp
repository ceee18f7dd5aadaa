#pragma once

#include <optional>
#include <set>
#include <string>

#include "keyspace/cluster/membership/balance.hpp"
#include "keyspace/cluster/membership/frames.hpp"
#include "keyspace/core/key_map.hpp"
#include "store/slot_walk.hpp"

namespace miniredis {

class Cluster;

/// Hands this node's surplus slots to other nodes, one range at a time, while clients go on.
///
///     offering --accepted--> copying --walk done--> catching_up --few changes--> frozen --> commit
///
/// The keys travel as RESTORE commands, so the taker admits them like any write. A key that changes
/// after the offer is sent again. Until the commit the slots are this node's, and any failure just
/// withdraws the offer. The commit is one durable write to this node's own map, made when the taker
/// has confirmed every key's latest state. So at any moment exactly one node owns each slot.
class Giver {
 public:
  enum class Stage : uint8_t { offering, copying, catching_up, frozen };

  explicit Giver(Cluster& cluster) : cluster_(cluster) {}

  /// The `client` of the `run` frames of a move has this bit.
  static constexpr uint64_t move_bit = uint64_t{1} << 62;

  /// Starts a move if one is due.
  void consider();
  /// Thaws the slots if the taker is slow to confirm, as it is while it pauses its clients.
  void check_patience();
  std::optional<Stage> stage() const { return move_ ? std::optional(move_->stage) : std::nullopt; }

  void offer_answered(LinkId link, WireReader& in);
  void keys_confirmed(LinkId link, const RunReplies& replies);
  void link_down(LinkId link);
  void map_changed();

  void key_changed(int db, std::string_view key) {
    if (move_) note_change(db, key);
  }
  void database_replaced();

  bool has_work() const {
    return move_ && move_->stage != Stage::offering && move_->unconfirmed == 0;
  }
  /// Sends one batch of keys, or moves on to the next stage.
  void work_some();

 private:
  struct Move {
    uint64_t number = 0;
    MemberIndex taker = 0;
    LinkId link = 0;
    HashSlots slots;
    Stage stage = Stage::offering;
    int64_t clock_difference = 0;
    SlotWalk walk;
    std::set<KeyName, KeyOrder> changed;
    /// Keys to send before freezing, should writers outrun the link.
    size_t catch_up_allowance = 0;
    size_t unconfirmed = 0;
    Millis sent_at = 0;
  };

  /// The commands of one `run` frame.
  struct Parcel {
    std::string bytes;
    size_t commands = 0;
    int db = 0;

    void add(std::initializer_list<std::string_view> words);
    bool is_full() const;
  };

  std::optional<SlotGift> next_gift() const;
  void note_change(int db, std::string_view key);
  void pack(Parcel& parcel, int db, std::string_view key, std::optional<Handle> handle) const;
  void pack_next_keys(Parcel& parcel);
  void pack_changed_keys(Parcel& parcel);
  void commit();
  void back_off(std::string_view reason);
  void withdraw(std::string_view reason, Millis pause);
  void end_move();

  Cluster& cluster_;
  std::optional<Move> move_;
  uint64_t last_move_ = 0;
  Millis not_before_ = 0;
  Millis back_off_ = 0;
};

}  // namespace miniredis
