#pragma once

#include <functional>
#include <optional>
#include <string>

#include "keyspace/cluster/membership/balance.hpp"
#include "keyspace/cluster/membership/frames.hpp"
#include "keyspace/cluster/migration/shipment.hpp"

namespace miniredis {

class Host;
class Membership;
class Peers;
class Persistence;
class Store;
class Territory;
class WallOffset;
struct Settings;

/// Hands this node's surplus slots to other nodes, one range at a time, while clients go on.
///
///     offering --> copying --> catching_up --few changes--> frozen --none left--> commit
///                                 |    ^
///                                 saving
///
/// Two nodes must agree on who owns a slot, and either may die at any moment. No exchange of
/// messages can settle that, since the last one may be lost. So the giver decides alone: the commit
/// is the rename of its own state file. Before it the slots are the giver's, and any failure just
/// withdraws the offer. After it they are the taker's, whether or not the taker has heard. A taker
/// that does not know keeps the keys hidden until the giver's map tells it, also across a restart.
///
/// Moving one key at a time, as Redis does, would split a slot between two nodes. Here the taker
/// gets copies, and a key that changes is sent again in the next pass. When a pass is short, or no
/// longer half the one before, the slots are frozen for a last one. A large key goes in pieces, cut
/// straight from the live value, so a change makes it start again; then writes to its slot are held
/// until the commit, or a busy key would never arrive.
///
/// The giver's next snapshot will lack the keys, so the taker's must have them before the commit.
/// That takes too long to freeze the slots for, so it comes between two passes. If the giver itself
/// begins a snapshot meanwhile, that may hold newer writes, and the taker has to save once more.
class Giver {
 public:
  enum class Stage : uint8_t { offering, copying, catching_up, saving, frozen };

  struct Collaborators {
    Host& host;
    const WallOffset& wall;
    const Settings& settings;
    Store& store;
    Persistence& persistence;
    Membership& membership;
    Peers& peers;
    Territory& territory;
    std::function<void()> committed;  ///< The map has changed.
  };

  explicit Giver(Collaborators with) : with_(std::move(with)) {}

  /// The `client` of the `run` frames of a move has this bit.
  static constexpr uint64_t move_bit = uint64_t{1} << 62;

  /// Starts a move if one is due.
  void consider();
  /// Lets clients go on if the taker is slow to confirm, as it is while it pauses its own.
  void check_patience();
  /// Withdraws any offer, and forgets past failures.
  void call_off();
  std::optional<Stage> stage() const { return move_ ? std::optional(move_->stage) : std::nullopt; }

  void offer_answered(LinkId link, WireReader& in);
  void keys_confirmed(LinkId link, const RunReplies& replies);
  void link_down(LinkId link);
  void map_changed();

  void key_changed(int db, std::string_view key) {
    if (move_ && move_->shipment) note_change(db, key);
  }
  void database_replaced();

  bool has_work() const {
    return move_ && move_->stage != Stage::offering && move_->unconfirmed == 0;
  }
  /// Sends one parcel, or moves on to the next stage.
  void work_some();

 private:
  struct Move {
    uint64_t number = 0;
    MemberIndex taker = 0;
    LinkId link = 0;
    HashSlots hash_slots;
    Stage stage = Stage::offering;
    std::optional<Shipment> shipment;  ///< Once the offer is accepted.
    int passes = 0;
    size_t last_pass_keys = SIZE_MAX;
    HashSlots held;
    bool has_missed_change = false;  ///< For want of memory. The shipment is then worthless.

    bool taker_has_save_points = false;
    bool taker_must_save = false;
    bool has_unsaved_changes = false;  ///< Ones that the taker's snapshot may lack.
    uint64_t own_saves_seen = 0;
    int times_overtaken = 0;  ///< By a snapshot of this node's with such changes.

    size_t unconfirmed = 0;
    Millis sent_at = 0;
    Millis progressed_at = 0;
  };

  std::optional<HashSlotGift> next_gift() const;
  Millis now() const;
  void enter(Stage stage);
  void hold(const HashSlots& hash_slots);
  void note_change(int db, std::string_view key);
  bool is_overtaken();
  void end_pass();
  void send_parcel();
  void commit();
  void back_off(std::string_view reason);
  void withdraw(std::string_view reason, Millis pause);
  void end_move();

  Collaborators with_;
  std::optional<Move> move_;
  uint64_t last_move_ = 0;
  Millis not_before_ = 0;
  Millis back_off_ = 0;
  std::string last_warning_;
};

}  // namespace miniredis
