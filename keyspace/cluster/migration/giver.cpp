#include "keyspace/cluster/migration/giver.hpp"

#include <fmt/core.h>

#include "keyspace/cluster/cluster.hpp"
#include "keyspace/core/engine.hpp"
#include "protocol/reply_reader.hpp"
#include "store/snapshot/dump_payload.hpp"

namespace miniredis {
namespace {

using Role = Member::Role;

/// Each move walks the whole index; a smaller one loses less if it fails, and tracks fewer changes.
constexpr size_t slots_per_move = 2048;
constexpr size_t commands_per_parcel = 512;
constexpr size_t bytes_per_parcel = size_t{256} * 1024;
constexpr int walk_steps_per_parcel = 32;
constexpr Millis short_pause = 100;
constexpr Millis longest_back_off = 60'000;
/// A smaller difference is the link's delay, not the clocks'.
constexpr int64_t smallest_clock_difference = 1000;

HashSlots last_of(const HashSlots& slots, size_t count) {
  HashSlots chosen;
  for (size_t slot = hash_slot_count; slot-- > 0 && count > 0;) {
    if (!slots[slot]) continue;
    chosen.set(slot);
    --count;
  }
  return chosen;
}

}  // namespace

void Giver::Parcel::add(std::initializer_list<std::string_view> words) {
  WireWriter out(bytes);
  write_words(out, words);
  ++commands;
}

bool Giver::Parcel::is_full() const {
  return commands >= commands_per_parcel || bytes.size() >= bytes_per_parcel;
}

std::optional<SlotGift> Giver::next_gift() const {
  const Membership& membership = cluster_.membership();
  for (const SlotGift& gift : gifts_to_balance(membership.map())) {
    if (gift.from == membership.self() && cluster_.peers().link_to(gift.to)) return gift;
  }
  if (membership.role() != Role::leaving) return std::nullopt;
  // Leaving does not wait for a node that is down. Its share reaches it when it is back.
  const std::vector<Member>& members = membership.map().members();
  for (size_t member = 0; member < members.size(); ++member) {
    if (members[member].role == Role::active && cluster_.peers().link_to(member)) {
      return SlotGift{membership.self(), static_cast<MemberIndex>(member), slots_per_move};
    }
  }
  return std::nullopt;
}

void Giver::consider() {
  if (move_ || !cluster_.can_move_slots() || cluster_.engine().store().now() < not_before_) return;
  Territory& territory = cluster_.territory();
  if (territory.owned().none()) return;
  const auto gift = next_gift();
  if (!gift) return;
  const HashSlots slots = last_of(territory.owned(), std::min(gift->count, slots_per_move));
  if (!territory.is_clean(slots)) return;
  move_ = Move{++last_move_ | move_bit, gift->to, *cluster_.peers().link_to(gift->to), slots};
  WireWriter out = cluster_.peers().frame(move_->link, Frame::offer);
  out.number(move_->number);
  out.number(slots.count());
  for (size_t slot = 0; slot < hash_slot_count; ++slot) {
    if (slots[slot]) out.number(slot);
  }
}

void Giver::offer_answered(LinkId link, WireReader& in) {
  const uint64_t number = in.number();
  const std::string_view refusal = in.text();
  const uint64_t their_time = in.number();
  if (!move_ || move_->number != number || move_->link != link || move_->stage != Stage::offering)
    return;
  if (!refusal.empty()) return withdraw(refusal, short_pause);
  Engine& engine = cluster_.engine();
  const int64_t difference = static_cast<int64_t>(their_time & (UINT64_MAX >> 2)) -
                             engine.wall().to_unix(engine.store().now());
  move_->clock_difference = std::abs(difference) < smallest_clock_difference ? 0 : difference;
  move_->stage = Stage::copying;
}

void Giver::note_change(int db, std::string_view key) {
  if (move_->slots[hash_slot_of(key)]) move_->changed.emplace(db, key);
}

void Giver::pack(Parcel& parcel, int db, std::string_view key, std::optional<Handle> handle) const {
  if (std::exchange(parcel.db, db) != db) parcel.add({"select", NumberText(int64_t{db}).view()});
  if (!handle) return parcel.add({"del", key});
  Engine& engine = cluster_.engine();
  const Entry entry = engine.store().entries()[*handle];
  int64_t deadline = 0;
  if (entry.has_deadline() && __builtin_add_overflow(engine.wall().to_unix(entry.deadline()),
                                                     move_->clock_difference, &deadline)) {
    deadline = INT64_MAX;
  }
  if (entry.has_deadline()) deadline = std::max<int64_t>(deadline, 1);
  parcel.add(
      {"restore", key, NumberText(deadline).view(), dump_payload(entry), "replace", "absttl"});
}

void Giver::pack_next_keys(Parcel& parcel) {
  const Store& store = cluster_.engine().store();
  for (int step = 0;
       step < walk_steps_per_parcel && !parcel.is_full() && !move_->walk.is_finished(); ++step) {
    for (const Handle handle : move_->walk.step(store, move_->slots)) {
      const int db = store.entries().table_of(handle).db;
      const std::string_view key = store.entries()[handle].key();
      // What a full parcel has no room for goes with the changed keys.
      parcel.bytes.size() < bytes_per_parcel ? pack(parcel, db, key, handle) : note_change(db, key);
    }
  }
  if (!move_->walk.is_finished()) return;
  move_->stage = Stage::catching_up;
  move_->catch_up_allowance = move_->changed.size() * 2;
}

void Giver::pack_changed_keys(Parcel& parcel) {
  if (move_->stage == Stage::catching_up &&
      (move_->changed.size() <= commands_per_parcel || move_->catch_up_allowance == 0)) {
    move_->stage = Stage::frozen;
    cluster_.territory().freeze(move_->slots);
  }
  while (!move_->changed.empty() && !parcel.is_full()) {
    const auto [db, key] = std::move(move_->changed.extract(move_->changed.begin()).value());
    const Slot slot = cluster_.engine().store().find(db, key, Lookup::quiet);
    pack(parcel, db, key, slot.exists() ? std::optional(slot.handle()) : std::nullopt);
    move_->catch_up_allowance -= std::min<size_t>(move_->catch_up_allowance, 1);
  }
}

void Giver::work_some() {
  // A script can write a frozen slot's key without declaring it, so this is what makes it safe.
  if (move_->stage == Stage::frozen && move_->changed.empty()) return commit();
  Parcel parcel;
  move_->stage == Stage::copying ? pack_next_keys(parcel) : pack_changed_keys(parcel);
  // The commit always follows a fresh answer, so that slots never go to a node long silent.
  if (parcel.commands == 0 && move_->stage == Stage::frozen) parcel.add({"ping"});
  if (parcel.commands == 0) return;
  WireWriter out = cluster_.peers().frame(move_->link, Frame::run);
  RunHeader{.client = move_->number, .mode = RunMode::importing}.write(out);
  out.number(0);
  out.number(parcel.commands);
  out.raw(parcel.bytes);
  move_->unconfirmed = parcel.commands;
  move_->sent_at = cluster_.engine().store().now();
}

void Giver::check_patience() {
  if (stage() != Stage::frozen || move_->unconfirmed == 0) return;
  Engine& engine = cluster_.engine();
  if (engine.store().now() - move_->sent_at > engine.settings().cluster_node_timeout)
    back_off("it was too slow to confirm the last keys");
}

void Giver::keys_confirmed(LinkId link, const RunReplies& replies) {
  if (!move_ || move_->number != replies.client || move_->link != link) return;
  for (ReplyReader reader(replies.bytes); !reader.done();) {
    if (const ReplyToken reply = reader.next(); reply.type == ReplyToken::Type::error)
      return back_off(reply.text);
  }
  if (replies.count != move_->unconfirmed) return withdraw("it gave up the move", short_pause);
  move_->unconfirmed = 0;
}

void Giver::commit() {
  if (!cluster_.membership().hand_over(move_->slots, move_->taker)) {
    return withdraw("the slot map could not be saved", longest_back_off / 10);
  }
  cluster_.engine().host().log(
      LogLevel::notice,
      fmt::format("Handed {} slots to {}", move_->slots.count(), cluster_.name_of(move_->taker)));
  back_off_ = 0;
  end_move();
  cluster_.announce_change();
}

void Giver::back_off(std::string_view reason) {
  back_off_ = std::clamp<Millis>(back_off_ * 2, 1000, longest_back_off);
  withdraw(reason, back_off_);
}

void Giver::withdraw(std::string_view reason, Millis pause) {
  cluster_.engine().host().log(pause > short_pause ? LogLevel::warning : LogLevel::verbose,
                               fmt::format("Keeping the slots offered to {} for now: {}",
                                           cluster_.name_of(move_->taker), reason));
  not_before_ = cluster_.engine().store().now() + pause;
  if (cluster_.peers().is_up(move_->link)) {
    cluster_.peers().frame(move_->link, Frame::offer_withdrawn).number(move_->number);
  }
  end_move();
}

void Giver::end_move() {
  if (cluster_.peers().is_up(move_->link)) {
    cluster_.peers().frame(move_->link, Frame::end_session).number(move_->number);
  }
  move_.reset();
  cluster_.territory().freeze({});
}

void Giver::link_down(LinkId link) {
  if (move_ && move_->link == link) withdraw("its link is down", short_pause);
}

void Giver::map_changed() {
  if (!move_) return;
  const bool is_wanted = cluster_.membership().map().members()[move_->taker].role == Role::active;
  if (!is_wanted || (move_->slots & ~cluster_.territory().owned()).any())
    withdraw("the map has changed", short_pause);
}

void Giver::database_replaced() {
  if (move_) withdraw("a database was flushed or swapped", short_pause);
}

}  // namespace miniredis
