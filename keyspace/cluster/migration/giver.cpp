#include "keyspace/cluster/migration/giver.hpp"

#include <fmt/core.h>

#include "base/assert.hpp"
#include "base/attempt.hpp"
#include "config/settings.hpp"
#include "keyspace/cluster/membership/membership.hpp"
#include "keyspace/cluster/membership/peers.hpp"
#include "keyspace/cluster/migration/import_protocol.hpp"
#include "keyspace/cluster/migration/territory.hpp"
#include "keyspace/core/host.hpp"
#include "keyspace/persistence/persistence.hpp"
#include "protocol/reply_reader.hpp"
#include "store/clock.hpp"
#include "store/store.hpp"

namespace miniredis {
namespace {

using Role = Member::Role;

/// Each move walks the whole index; a smaller one loses less if it fails, and tracks fewer changes.
constexpr size_t hash_slots_per_move = 2048;
constexpr Millis short_pause = 100;
constexpr Millis pause_for_disk = 1000;
constexpr Millis longest_back_off = 60'000;
/// Writers wait no longer than this for a taker that answers, but is still building or saving.
constexpr Millis longest_stall = 60'000;
constexpr Millis longest_deferral_of_saves = 600'000;
/// Then writes to all the slots are held, so that the taker's next save is its last.
constexpr int most_times_overtaken = 3;
/// Only what cannot wait goes past these: evictions, and scripts that do not declare their keys.
constexpr int most_passes = 1000;
constexpr int most_interruptions = 8;
/// A smaller difference is the link's delay, not the clocks'.
constexpr int64_t smallest_clock_difference = 1000;

constexpr std::string_view no_memory_to_move = "the system refused this node memory to send them";

HashSlots last_of(const HashSlots& hash_slots, size_t count) {
  HashSlots chosen;
  for (size_t hash_slot = hash_slot_count; hash_slot-- > 0 && count > 0;) {
    if (!hash_slots[hash_slot]) continue;
    chosen.set(hash_slot);
    --count;
  }
  return chosen;
}

}  // namespace

std::optional<HashSlotGift> Giver::next_gift() const {
  const Membership& membership = with_.membership;
  for (const HashSlotGift& gift : gifts_to_balance(membership.map())) {
    if (gift.from == membership.self() && with_.peers.link_to(gift.to)) return gift;
  }
  if (membership.role() != Role::leaving) return std::nullopt;
  // Leaving does not wait for a node that is down. Its share reaches it when it is back.
  const std::vector<Member>& members = membership.map().members();
  for (size_t member = 0; member < members.size(); ++member) {
    if (members[member].role == Role::active && with_.peers.link_to(member)) {
      return HashSlotGift{membership.self(), static_cast<MemberIndex>(member), hash_slots_per_move};
    }
  }
  return std::nullopt;
}

void Giver::consider() {
  if (move_ || !with_.membership.standing() || with_.territory.is_loading() || now() < not_before_)
    return;
  Territory& territory = with_.territory;
  if (territory.owned().none()) return;
  const auto gift = next_gift();
  if (!gift) return;
  const HashSlots hash_slots =
      last_of(territory.owned(), std::min(gift->count, hash_slots_per_move));
  if (!territory.is_clean(hash_slots)) return;
  move_.emplace(
      Move{++last_move_ | move_bit, gift->to, *with_.peers.link_to(gift->to), hash_slots});
  WireWriter out = with_.peers.frame(move_->link, Frame::offer);
  out.number(move_->number);
  out.number(hash_slots.count());
  for (size_t hash_slot = 0; hash_slot < hash_slot_count; ++hash_slot) {
    if (hash_slots[hash_slot]) out.number(hash_slot);
  }
}

void Giver::offer_answered(LinkId link, WireReader& in) {
  const uint64_t number = in.number();
  const std::string_view refusal = in.text();
  const uint64_t their_time = in.number();
  if (!move_ || move_->number != number || move_->link != link || move_->stage != Stage::offering)
    return;
  if (!refusal.empty())
    return withdraw(refusal, refusal == taker_cannot_write ? pause_for_disk : short_pause);
  const int64_t difference =
      static_cast<int64_t>(their_time & (UINT64_MAX >> 2)) - with_.wall.to_unix(now());
  const bool knows_imports = (their_time & knows_imports_bit) != 0;
  // One without save points only makes sure that it can still write its state file.
  move_->taker_must_save = knows_imports;
  move_->taker_has_save_points = knows_imports && (their_time & has_save_points_bit) != 0;
  move_->own_saves_seen = with_.persistence.saver().history().saves_begun;
  move_->shipment.emplace(with_.store, with_.wall, move_->hash_slots,
                          std::abs(difference) < smallest_clock_difference ? 0 : difference,
                          knows_imports);
  move_->progressed_at = now();
  enter(Stage::copying);
}

Millis Giver::now() const { return with_.store.now(); }

void Giver::enter(Stage stage) {
  const bool was_frozen = std::exchange(move_->stage, stage) == Stage::frozen;
  if (was_frozen != (stage == Stage::frozen))
    with_.territory.freeze(was_frozen ? HashSlots() : move_->hash_slots);
}

void Giver::hold(const HashSlots& hash_slots) {
  if (std::exchange(move_->held, hash_slots) != hash_slots) with_.territory.hold_writes(hash_slots);
}

/// The move cannot end here, since packing a key may be what expired it.
void Giver::note_change(int db, std::string_view key) {
  Move& move = *move_;
  if (!try_to([&] { move.has_unsaved_changes |= move.shipment->key_changed(db, key); }))
    move.has_missed_change = true;
}

void Giver::work_some() {
  MINIREDIS_ASSERT(has_work());
  if (move_->has_missed_change) return back_off(no_memory_to_move);
  if (move_->stage != Stage::saving && move_->shipment->has_finished_pass()) end_pass();
  if (move_) send_parcel();
}

/// Whether this node has begun a snapshot that may hold writes which the taker's will lack.
bool Giver::is_overtaken() {
  const uint64_t saves = with_.persistence.saver().history().saves_begun;
  return std::exchange(move_->own_saves_seen, saves) != saves && move_->has_unsaved_changes &&
         move_->taker_has_save_points && move_->times_overtaken < most_times_overtaken;
}

void Giver::end_pass() {
  Move& move = *move_;
  const size_t changed = move.shipment->changed_keys();
  const bool was_overtaken = is_overtaken();
  if (was_overtaken) {
    move.taker_must_save = true;
    with_.persistence.defer_save_points(now() + longest_deferral_of_saves);
    if (++move.times_overtaken == most_times_overtaken) hold(move.hash_slots);
  }
  if (move.taker_must_save && (!was_overtaken || changed == 0)) {
    move.has_unsaved_changes = changed > 0;
    if (move.taker_has_save_points && move.times_overtaken < most_times_overtaken) hold({});
    return enter(Stage::saving);
  }
  // A script can write a frozen slot's key without declaring it, so this is what makes it safe.
  if (move.stage == Stage::frozen && changed == 0) return commit();
  if (++move.passes > most_passes) return back_off("their keys keep changing");
  const bool is_last = changed <= Parcel::most_commands || changed > move.last_pass_keys / 2 ||
                       move.stage == Stage::frozen;
  move.last_pass_keys = changed;
  move.shipment->start_pass();
  enter(is_last && !move.taker_must_save ? Stage::frozen : Stage::catching_up);
}

void Giver::send_parcel() {
  Move& move = *move_;
  Shipment& shipment = *move.shipment;
  if (shipment.interruptions() > most_interruptions) return back_off("a large key keeps changing");
  Parcel parcel;
  if (move.stage == Stage::saving) {
    parcel.add({"cluster", "import-save"});
  } else if (!try_to([&] { shipment.pack(parcel); }) ||
             !with_.peers.make_room(move.link, parcel.bytes())) {
    return back_off(no_memory_to_move);
  }
  if (const auto hash_slot = shipment.hash_slot_to_hold())
    hold(HashSlots(move.held).set(*hash_slot));
  if (shipment.is_sending_pieces() || (move.stage == Stage::copying && shipment.has_walked())) {
    move.last_pass_keys = SIZE_MAX;
    enter(Stage::catching_up);
  }
  // The commit always follows a fresh answer, so that slots never go to a node long silent.
  if (parcel.commands() == 0 && move.stage == Stage::frozen) parcel.add({"ping"});
  if (parcel.commands() == 0) return;
  parcel.write(with_.peers.frame(move.link, Frame::run), move.number);
  move.unconfirmed = parcel.commands();
  move.sent_at = now();
}

void Giver::check_patience() {
  if (!move_ || (move_->stage != Stage::frozen && move_->held.none())) return;
  const Millis timeout = with_.settings.cluster_node_timeout;
  const bool is_silent = move_->unconfirmed > 0 && now() - move_->sent_at > timeout;
  if (is_silent || now() - move_->progressed_at > std::max(longest_stall, timeout))
    back_off("it was too slow to confirm the last keys");
}

void Giver::keys_confirmed(LinkId link, const RunReplies& replies) {
  if (!move_ || move_->number != replies.client || move_->link != link) return;
  bool is_pending = false;
  for (ReplyReader reader(replies.bytes); !reader.done();) {
    const ReplyToken reply = reader.next();
    if (reply.type == ReplyToken::Type::error) return back_off(reply.text);
    is_pending = reply.text == import_is_pending;
  }
  if (replies.count != move_->unconfirmed || replies.count == 0)
    return withdraw("it gave up the move", short_pause);
  move_->unconfirmed = 0;
  if (is_pending) return;
  move_->progressed_at = now();
  if (move_->stage != Stage::saving) return move_->shipment->confirmed();
  move_->taker_must_save = false;
  move_->last_pass_keys = SIZE_MAX;
  enter(Stage::catching_up);
}

void Giver::commit() {
  // Nobody can have written since the taker confirmed every key, and saved what it had to.
  MINIREDIS_ASSERT(move_->stage == Stage::frozen && move_->unconfirmed == 0);
  MINIREDIS_ASSERT(move_->shipment->has_finished_pass() && move_->shipment->changed_keys() == 0);
  MINIREDIS_ASSERT(!move_->taker_must_save && !move_->has_missed_change);
  MINIREDIS_ASSERT((move_->hash_slots & ~with_.territory.owned()).none());
  if (!with_.membership.hand_over(move_->hash_slots, move_->taker)) {
    return withdraw("the slot map could not be saved", longest_back_off / 10);
  }
  with_.host.log(LogLevel::notice, fmt::format("Handed {} slots to {}", move_->hash_slots.count(),
                                               with_.membership.name_of(move_->taker)));
  back_off_ = 0;
  last_warning_.clear();
  end_move();
  with_.committed();
}

void Giver::call_off() {
  if (move_) withdraw("the leave was called off", 0);
  not_before_ = back_off_ = 0;
}

void Giver::back_off(std::string_view reason) {
  back_off_ = std::clamp<Millis>(back_off_ * 2, 1000, longest_back_off);
  withdraw(reason, back_off_);
}

void Giver::withdraw(std::string_view reason, Millis pause) {
  const bool is_news = pause > short_pause && std::exchange(last_warning_, reason) != reason;
  with_.host.log(is_news ? LogLevel::warning : LogLevel::verbose,
                 fmt::format("Keeping the slots offered to {} for now: {}",
                             with_.membership.name_of(move_->taker), reason));
  not_before_ = now() + pause;
  if (with_.peers.is_up(move_->link)) {
    with_.peers.frame(move_->link, Frame::offer_withdrawn).number(move_->number);
  }
  end_move();
}

void Giver::end_move() {
  if (with_.peers.is_up(move_->link)) {
    with_.peers.frame(move_->link, Frame::end_session).number(move_->number);
  }
  move_.reset();
  with_.territory.freeze({});
  with_.territory.hold_writes({});
  with_.persistence.defer_save_points(0);
}

void Giver::link_down(LinkId link) {
  if (move_ && move_->link == link) withdraw("its link is down", short_pause);
}

void Giver::map_changed() {
  if (!move_) return;
  const bool is_wanted = with_.membership.map().members()[move_->taker].role == Role::active;
  if (!is_wanted || (move_->hash_slots & ~with_.territory.owned()).any())
    withdraw("the map has changed", short_pause);
}

void Giver::database_replaced() {
  if (move_) withdraw("a database was flushed or swapped", short_pause);
}

}  // namespace miniredis
