#include "keyspace/cluster/migration/taker.hpp"

#include <algorithm>

#include "base/assert.hpp"
#include "config/settings.hpp"
#include "keyspace/cluster/membership/membership.hpp"
#include "keyspace/cluster/membership/peers.hpp"
#include "keyspace/cluster/migration/import_protocol.hpp"
#include "keyspace/cluster/migration/territory.hpp"
#include "keyspace/persistence/persistence.hpp"
#include "store/clock.hpp"
#include "store/store.hpp"

namespace miniredis {

void Taker::begin(Intake intake) {
  const ClusterMap& map = with_.membership.map();
  for (size_t hash_slot = 0; hash_slot < hash_slot_count; ++hash_slot) {
    if (intake.hash_slots[hash_slot]) epochs_[hash_slot] = map.epoch_of(hash_slot);
  }
  intake.serial = ++last_serial_;
  with_.territory.expect(intake.hash_slots);
  intakes_.push_back(std::move(intake));
}

template <class Predicate>
void Taker::end_intakes(Predicate is_over) {
  intakes_.remove_if([&](Intake& intake) {
    if (!is_over(intake)) return false;
    drop_arrival(intake);
    with_.territory.stop_expecting(intake.hash_slots, false);
    return true;
  });
}

void Taker::expect_loaded_keys() {
  const Membership& membership = with_.membership;
  const std::vector<size_t> counts = membership.map().hash_slot_counts();
  for (size_t index = 0; index < counts.size(); ++index) {
    const auto member = static_cast<MemberIndex>(index);
    if (member != membership.self() && counts[member] > 0)
      begin({.giver = member, .hash_slots = membership.map().hash_slots_of(member)});
  }
}

void Taker::loaded() {
  const HashSlots occupied = with_.store.occupied_hash_slots();
  for (Intake& intake : intakes_) {
    MINIREDIS_ASSERT(!intake.link);
    with_.territory.stop_expecting(intake.hash_slots & ~occupied, false);
    intake.hash_slots &= occupied;
  }
  map_changed();
}

void Taker::linked() { first_linked_at_ = first_linked_at_.value_or(with_.store.now()); }

/// A node that has just started, and that some others cannot reach yet. If it took slots now, their
/// clients would get errors.
bool Taker::is_still_linking() const {
  const Millis now = with_.store.now();
  if (now - first_linked_at_.value_or(now) >= with_.settings.cluster_node_timeout) return false;
  const std::vector<Member>& members = with_.membership.map().members();
  for (size_t member = 0; member < members.size(); ++member) {
    if (members[member].takes_part() && !with_.peers.link_to(member)) return true;
  }
  return false;
}

std::string_view Taker::refusal_of(MemberIndex giver, const HashSlots& hash_slots) {
  Membership& membership = with_.membership;
  if (!membership.standing() || with_.territory.is_loading() ||
      membership.role() != Member::Role::active)
    return "it takes no slots now";
  if (is_still_linking()) return "it is still linking to the other nodes";
  if (membership.withholds_hash_slots()) return taker_cannot_write;
  if (hash_slots.none() || giver == membership.self() ||
      (hash_slots & ~membership.map().hash_slots_of(giver)).any())
    return "its map has another owner";
  // A giver makes one move at a time, and its map came ahead of its offer.
  end_intakes([&](const Intake& older) {
    return older.giver == giver || (older.hash_slots & hash_slots).any();
  });
  if (!with_.territory.is_clean(hash_slots)) return "it is still sweeping those slots";
  return membership.prove_saved() ? "" : taker_cannot_write;
}

void Taker::offered(LinkId link, MemberIndex giver, WireReader& in) {
  const uint64_t move = in.number();
  HashSlots hash_slots;
  for (size_t left = in.count(); left > 0; --left) {
    const uint64_t hash_slot = in.number();
    if (hash_slot >= hash_slot_count) throw WireError("an offered slot is out of range");
    hash_slots.set(hash_slot);
  }
  const std::string_view refusal = refusal_of(giver, hash_slots);
  if (refusal.empty())
    begin({.move = move, .giver = giver, .link = link, .hash_slots = hash_slots});
  WireWriter out = with_.peers.frame(link, Frame::offer_answer);
  out.number(move);
  out.text(refusal);
  out.number(static_cast<uint64_t>(with_.wall.to_unix(with_.store.now())) | knows_imports_bit |
             (with_.settings.save.empty() ? 0 : has_save_points_bit));
}

void Taker::withdrawn(LinkId link, uint64_t move) {
  end_intakes([&](const Intake& intake) { return intake.link == link && intake.move == move; });
}

Intake* Taker::find(LinkId link, uint64_t move) {
  const auto found = std::ranges::find_if(intakes_, [&](const Intake& intake) {
    return intake.link == link && intake.move == move && intake.wants_more_keys;
  });
  return found == intakes_.end() ? nullptr : &*found;
}

void Taker::begin_arrival(Intake& intake, size_t memory) {
  drop_arrival(intake);
  intake.arrival = Arrival{++last_serial_, memory};
}

void Taker::drop_arrival(Intake& intake) {
  if (intake.arrival && intake.arrival->built)
    with_.store.graveyard().bury(std::move(intake.arrival->built->value));
  intake.arrival.reset();
}

size_t Taker::arriving_memory() const {
  size_t memory = 0;
  for (const Intake& intake : intakes_) memory += intake.arrival ? intake.arrival->memory : 0;
  return memory;
}

void Taker::build(Arrival& arrival) {
  MINIREDIS_ASSERT(arrival.pieces != nullptr);
  const auto take = [this, serial = arrival.serial](ValueBuilt& built) {
    for (Intake& intake : intakes_) {
      if (!intake.arrival || intake.arrival->serial != serial) continue;
      intake.arrival->built = std::move(built);
      return with_.territory.wake();
    }
    with_.store.graveyard().bury(std::move(built.value));
  };
  with_.persistence.build_then(std::exchange(arrival.pieces, nullptr), take);
}

void Taker::save(Intake& intake) {
  intake.save = Intake::Save::running;
  Persistence& persistence = with_.persistence;
  persistence.save_then([this, &persistence, serial = intake.serial](bool is_saved) {
    const auto saved = std::ranges::find(intakes_, serial, &Intake::serial);
    if (saved == intakes_.end()) return;
    saved->save = is_saved ? Intake::Save::succeeded : Intake::Save::failed;
    if (is_saved) saved->saved_by = persistence.saver().history().saves_begun;
    with_.territory.wake();
  });
}

/// Settles the slots that have changed hands.
void Taker::follow_map(Intake& intake) {
  const ClusterMap& map = with_.membership.map();
  HashSlots taken;
  HashSlots missed;
  for (size_t hash_slot = 0; hash_slot < hash_slot_count; ++hash_slot) {
    if (!intake.hash_slots[hash_slot]) continue;
    if (map.epoch_of(hash_slot) == epochs_[hash_slot] && map.owner_of(hash_slot) == intake.giver)
      continue;
    const bool is_taken =
        map.owner_of(hash_slot) == with_.membership.self() &&
        map.epoch_of(hash_slot) == epochs_[hash_slot] + ClusterMap::hand_over_step;
    (is_taken ? taken : missed).set(hash_slot);
  }
  intake.hash_slots &= ~(taken | missed);
  if (missed.any()) with_.territory.stop_expecting(missed, false);
  if (taken.none()) return;
  with_.territory.stop_expecting(taken, true);
  // An older giver asks for no save. And a SAVE here, just before the last keys came, followed by
  // one on the giver just after the commit, would leave those keys in neither snapshot.
  if (intake.link && !with_.settings.save.empty() &&
      intake.saved_by != with_.persistence.saver().history().saves_begun) {
    with_.persistence.save_then([](bool /*is_saved*/) {});
  }
}

void Taker::map_changed() {
  for (Intake& intake : intakes_) follow_map(intake);
  const std::vector<Member>& members = with_.membership.map().members();
  end_intakes([&](const Intake& intake) {
    return intake.hash_slots.none() || members[intake.giver].role == Member::Role::forgotten;
  });
}

/// Two processes have one link at a time, so the map that opens a new one tells how a move on the
/// old one ended. But a restarted node's link can overlap its predecessor's, on which a last
/// confirmation may still reach the giver, until the timeout.
bool Taker::has_lapsed(Intake& intake) {
  if (intake.link && with_.peers.is_up(*intake.link)) return false;
  drop_arrival(intake);
  if (!with_.peers.link_to(intake.giver) || with_.membership.withholds_hash_slots()) {
    intake.giver_back_at.reset();
    return false;
  }
  if (intake.link) return true;
  const Millis now = with_.store.now();
  intake.giver_back_at = intake.giver_back_at.value_or(now);
  return now - *intake.giver_back_at > with_.settings.cluster_node_timeout;
}

void Taker::tick() {
  end_intakes([this](Intake& intake) { return has_lapsed(intake); });
  if (std::ranges::any_of(intakes_, &Intake::has_waited)) with_.territory.wake();
}

/// A giver with more to send is turned away, and starts again. One that has sent everything may
/// commit, and then the flush or swap simply came after the hand-over.
void Taker::database_replaced() {
  for (Intake& intake : intakes_) intake.wants_more_keys = false;
}

size_t Taker::hash_slots_expected() const {
  size_t count = 0;
  for (const Intake& intake : intakes_) count += intake.link ? intake.hash_slots.count() : 0;
  return count;
}

}  // namespace miniredis
