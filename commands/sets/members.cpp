#include "base/attempt.hpp"
#include "commands/growth.hpp"
#include "commands/net_growth.hpp"
#include "commands/random_picks.hpp"
#include "commands/removals.hpp"
#include "commands/scanning.hpp"
#include "commands/sets/set_commands.hpp"
#include "keyspace/core/table.hpp"

namespace miniredis {
namespace {

using namespace flag;

bool has_member(const Slot& slot, std::string_view member) {
  return slot.exists() && slot.as<Set>()->contains(member);
}

/// These two return how many members made a difference.
size_t add_members(const Call& call, Slot& slot, Words members) {
  const SetLayout layout = set_layout(call);
  auto set = slot.edit<Set>();
  const size_t size_before = set->size();
  for (const std::string_view member : members) set->add(member, layout);
  set.changed_if(set->size() > size_before, "sadd");
  return set->size() - size_before;
}

size_t remove_members(Slot& slot, Words members) {
  if (!slot.exists()) return 0;
  auto set = slot.edit<Set>();
  const size_t size_before = set->size();
  for (const std::string_view member : members) set->erase(member);
  set.changed_if(set->size() < size_before, "srem");
  return size_before - set->size();
}

Status sadd(Call& call) {
  Slot slot = call.write(call.arg(1));
  if (!slot.fits<Set>()) return errors::wrong_type;
  if (const Status room = reserve_for_arguments(call, slot); !room) return room;
  call.reply().count(add_members(call, slot, call.words().subspan(2)));
  return {};
}

Status srem(Call& call) {
  Slot slot = call.write(call.arg(1));
  if (!slot.fits<Set>()) return errors::wrong_type;
  call.reply().count(remove_members(slot, call.words().subspan(2)));
  return {};
}

Status smove(Call& call) {
  Slot source = call.write(call.arg(1));
  Slot target = call.write(call.arg(2));
  if (source.exists() && !(source.fits<Set>() && target.fits<Set>())) return errors::wrong_type;
  const bool is_member = has_member(source, call.arg(3));
  if (is_member && call.arg(1) != call.arg(2)) {
    remove_members(source, call.words().last(1));
    add_members(call, target, call.words().last(1));
  }
  call.reply().flag(is_member);
  return {};
}

std::optional<NetGrowth> growth_of_sadd(const Call& call) {
  const Slot slot = call.look(call.arg(1));
  if (!slot.fits<Set>()) return std::nullopt;
  for (const std::string_view member : call.words().subspan(2)) {
    if (!has_member(slot, member)) return std::nullopt;
  }
  return NetGrowth();
}

std::optional<NetGrowth> growth_of_smove(const Call& call) {
  const Slot source = call.look(call.arg(1));
  const Slot target = call.look(call.arg(2));
  const std::string_view member = call.arg(3);
  if (!source.fits<Set>() || !target.fits<Set>() || !has_member(source, member) ||
      has_member(target, member))
    return NetGrowth();
  return net_growth_of_transfer(source, target, member.size());
}

Status scard(Call& call) {
  const Slot slot = call.read(call.arg(1));
  if (!slot.fits<Set>()) return errors::wrong_type;
  call.reply().count(slot.exists() ? slot.as<Set>()->size() : 0);
  return {};
}

Status sismember(Call& call) {
  const Slot slot = call.read(call.arg(1));
  if (!slot.fits<Set>()) return errors::wrong_type;
  call.reply().flag(has_member(slot, call.arg(2)));
  return {};
}

Status smismember(Call& call) {
  const Slot slot = call.read(call.arg(1));
  if (!slot.fits<Set>()) return errors::wrong_type;
  const Words members = call.words().subspan(2);
  Reply reply = call.reply();
  reply.array(members.size());
  for (const std::string_view member : members) reply.flag(has_member(slot, member));
  return {};
}

Status smembers(Call& call) {
  const Slot slot = call.read(call.arg(1));
  if (!slot.fits<Set>()) return errors::wrong_type;
  const auto set = slot.as<Set>();
  set != nullptr ? write_set(call.reply(), *set) : call.reply().set(0);
  return {};
}

/// Removes members from a set that has so many, and writes each.
void pop_members(Call& call, Slot& slot, size_t count) {
  if (count == 0) return;
  const auto before = slot.as<Set>();
  if (count > 1) Pace::expect(count * (Pace::work_to_add + before->bytes() / before->size() / 64));
  const auto write_one = [&](const Set& members) {
    const PackedItem member = members.at(members.random_member(call.random()));
    spare_member(call, member.text());
    call.reply().bulk(member.text());
    return member;
  };
  // The reply should find its memory before any member goes. It doubles as it grows.
  const PackedItem first = write_one(*before);
  if (count > 1) Attempt::expect(before->bytes() / before->size() * count * 3);
  auto set = slot.edit<Set>();
  set->erase(first);
  while (--count > 0) {
    const PackedItem member = write_one(*set);
    const size_t work = Pace::work_to_add + Pace::work_for_bytes(member.text().size());
    set->erase(member);
    Pace::step_of_edit(work);
  }
  set.changed("spop");
}

void pop_whole_set(Call& call, Slot& slot, const Set& set) {
  // From here on it will be finished, so its reply can be sent as it is written.
  if (members_per_removal(set, set.size(), 1) < set.size()) Attempt::commit();
  Reply reply = call.reply();
  reply.set(set.size());
  set.for_each([&](const PackedItem& member) {
    spare_member(call, member.text());
    reply.bulk(member.text());
    if (!Attempt::is_open()) Pace::step_of_edit(Pace::work_for_bytes(member.text().size()));
  });
  slot.announce(Change::to(Set::kind, "spop"));
  slot.erase();
}

Status spop(Call& call) {
  if (call.size() > 3) return errors::syntax;
  const bool has_count = call.size() == 3;
  const auto given = has_count ? to_integer_from(0, call.arg(2), errors::not_positive) : 1;
  if (!given) return given.error();
  const auto count = static_cast<size_t>(*given);
  Slot slot = call.write(call.arg(1));
  if (!slot.fits<Set>()) return errors::wrong_type;
  if (!slot.exists()) {
    has_count ? call.reply().set(0) : call.reply().null();
  } else if (const auto set = slot.as<Set>(); has_count && count >= set->size()) {
    pop_whole_set(call, slot, *set);
  } else {
    if (has_count) call.reply().set(count);
    pop_members(call, slot, count);
  }
  return {};
}

Status srandmember(Call& call) {
  if (call.size() > 3) return errors::syntax;
  const bool has_count = call.size() == 3;
  const auto picks = has_count ? parse_random_picks(call, {}) : RandomPicks();
  if (!picks) return picks.error();
  const Slot slot = call.read(call.arg(1));
  if (!slot.fits<Set>()) return errors::wrong_type;
  const auto set = slot.as<Set>();
  Reply reply = call.reply();
  if (set == nullptr) {
    has_count ? reply.array(0) : reply.null();
    return {};
  }
  const auto draw = [&] { return set->random_member(call.random()); };
  const auto write = [&](MemberRef member) { reply.element(set->at(member).text()); };
  if (has_count) {
    return reply_random_picks(
        call, *picks, *set, draw, [&] { return set->members(); }, write);
  }
  write(draw());
  return {};
}

Status sscan(Call& call) {
  return scan_collection<Set>(call, [](const Set& set, uint64_t cursor, ScanPage& page) {
    return set.scan(cursor, [&](const PackedItem& member) { page.add(member.text()); });
  });
}

constexpr Command members_rows[] = {
    {.name = "sadd",
     .arity = at_least(3),
     .keys = key_at(1),
     .key_use = {use::insert},
     .flags = writes | grows | sizes_itself | fast,
     .room = replacing(growth_of_sadd),
     .run = sadd,
     .usage = "key member [member ...]",
     .summary = "Adds members to a set."},
    {.name = "srem",
     .arity = at_least(3),
     .keys = key_at(1),
     .key_use = {use::trim},
     .flags = writes | fast,
     .run = srem,
     .usage = "key member [member ...]",
     .summary = "Removes members from a set."},
    {.name = "smove",
     .arity = exactly(4),
     .keys = keys_between(1, 2),
     .key_use = {use::take, use::insert},
     .flags = writes | fast,
     .room = moving(growth_of_smove),
     .run = smove,
     .usage = "source destination member",
     .summary = "Moves a member from one set to another."},
    {.name = "scard",
     .arity = exactly(2),
     .keys = key_at(1),
     .key_use = {use::inspect},
     .flags = reads | fast,
     .run = scard,
     .usage = "key",
     .summary = "Returns how many members a set has."},
    {.name = "sismember",
     .arity = exactly(3),
     .keys = key_at(1),
     .key_use = {use::inspect},
     .flags = reads | fast,
     .run = sismember,
     .usage = "key member",
     .summary = "Says whether a set has a member."},
    {.name = "smismember",
     .arity = at_least(3),
     .keys = key_at(1),
     .flags = reads | fast,
     .run = smismember,
     .usage = "key member [member ...]",
     .summary = "Says which of several members a set has."},
    {.name = "smembers",
     .arity = exactly(2),
     .keys = key_at(1),
     .flags = reads,
     .run = smembers,
     .usage = "key",
     .summary = "Returns a set's members.",
     .tips = tip::unordered},
    {.name = "spop",
     .arity = at_least(2),
     .keys = key_at(1),
     .key_use = {use::take},
     .flags = writes | fast,
     .run = spop,
     .usage = "key [count]",
     .summary = "Removes and returns members picked at random.",
     .tips = tip::random},
    {.name = "srandmember",
     .arity = at_least(2),
     .keys = key_at(1),
     .flags = reads,
     .run = srandmember,
     .usage = "key [count]",
     .summary = "Returns members picked at random.",
     .tips = tip::random},
    {.name = "sscan",
     .arity = at_least(3),
     .keys = key_at(1),
     .flags = reads,
     .run = sscan,
     .usage = "key cursor [MATCH pattern] [COUNT count]",
     .summary = "Goes through a set a few members at a time.",
     .tips = tip::random},
};

}  // namespace

void add_set_member_commands(CommandTable& table) { table.add("set", members_rows); }

}  // namespace miniredis
