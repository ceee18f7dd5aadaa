#include "keyspace/cluster/migration/taker.hpp"

#include <algorithm>

#include "keyspace/cluster/cluster.hpp"
#include "keyspace/core/engine.hpp"

namespace miniredis {

template <class Predicate>
void Taker::end_intakes(Predicate is_over, bool keeps_keys) {
  intakes_.remove_if([&](const Intake& intake) {
    if (!is_over(intake)) return false;
    cluster_.territory().stop_expecting(intake.slots, keeps_keys);
    return true;
  });
}

std::string_view Taker::refusal_of(MemberIndex giver, const HashSlots& slots) {
  const Membership& membership = cluster_.membership();
  if (!cluster_.can_move_slots() || membership.role() != Member::Role::active)
    return "it takes no slots now";
  if (cluster_.is_still_linking()) return "it is still linking to the other nodes";
  if (slots.none() || (slots & ~membership.map().slots_of(giver)).any())
    return "its map has another owner";
  if (!cluster_.membership().prove_saved()) return "it cannot write its state file";
  end_intakes(
      [&](const Intake& older) { return older.giver == giver || (older.slots & slots).any(); });
  return cluster_.territory().is_clean(slots) ? "" : "it is still sweeping those slots";
}

void Taker::offered(LinkId link, MemberIndex giver, WireReader& in) {
  Intake intake{.move = in.number(), .giver = giver, .link = link};
  for (size_t left = in.count(); left > 0; --left) {
    const uint64_t slot = in.number();
    if (slot >= hash_slot_count) throw WireError("an offered slot is out of range");
    intake.sample_slot = static_cast<HashSlot>(slot);
    intake.slots.set(slot);
  }
  intake.sample_epoch = cluster_.membership().map().epoch_of(intake.sample_slot);
  const std::string_view refusal = refusal_of(giver, intake.slots);
  if (refusal.empty()) {
    cluster_.territory().expect(intake.slots);
    intakes_.push_back(intake);
  }
  Engine& engine = cluster_.engine();
  WireWriter out = cluster_.peers().frame(link, Frame::offer_answer);
  out.number(intake.move);
  out.text(refusal);
  out.number(engine.wall().to_unix(engine.store().now()));
}

void Taker::withdrawn(LinkId link, uint64_t move) {
  end_intakes([&](const Intake& intake) { return intake.link == link && intake.move == move; });
}

bool Taker::expects(LinkId link, uint64_t move) const {
  return std::ranges::any_of(intakes_, [&](const Intake& intake) {
    return intake.link == link && intake.move == move && intake.wants_more_keys;
  });
}

void Taker::map_changed() {
  const ClusterMap& map = cluster_.membership().map();
  const MemberIndex self = cluster_.membership().self();
  end_intakes([&](const Intake& intake) {
    return map.members()[intake.giver].role == Member::Role::forgotten;
  });
  end_intakes(
      [&](const Intake& intake) {
        return map.owner_of(intake.sample_slot) == self &&
               map.epoch_of(intake.sample_slot) == intake.sample_epoch + ClusterMap::hand_over_step;
      },
      true);
  end_intakes([&](const Intake& intake) {
    return map.epoch_of(intake.sample_slot) != intake.sample_epoch;
  });
}

void Taker::heard_from(MemberIndex giver, LinkId link) {
  if (cluster_.membership().withholds_slots()) return;
  end_intakes([&](const Intake& intake) { return intake.giver == giver && intake.link != link; });
}

/// A giver with more to send is turned away, and starts again. One that has sent everything may
/// commit, and then the flush or swap simply came after the hand-over.
void Taker::database_replaced() {
  for (Intake& intake : intakes_) intake.wants_more_keys = false;
}

size_t Taker::slot_count() const {
  size_t count = 0;
  for (const Intake& intake : intakes_) count += intake.slots.count();
  return count;
}

}  // namespace miniredis
