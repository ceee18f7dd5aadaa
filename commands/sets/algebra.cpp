#include <algorithm>

#include "commands/built.hpp"
#include "commands/counted_reply.hpp"
#include "commands/growth.hpp"
#include "commands/sets/set_commands.hpp"
#include "keyspace/core/table.hpp"

namespace miniredis {
namespace {

using namespace flag;

/// A missing key is a null.
using Operands = std::vector<View<Set>>;

Result<Operands> read_operands(const Call& call, Words keys) {
  Operands sets;
  for (const std::string_view key : keys) {
    const Slot slot = call.read(key);
    if (!slot.fits<Set>()) return errors::wrong_type;
    sets.push_back(slot.as<Set>());
  }
  return sets;
}

/// Puts the smallest set first. False if one is missing, so that nothing is common to all.
bool order_to_intersect(Operands& sets) {
  if (std::ranges::any_of(sets, [](const Set* set) { return set == nullptr; })) return false;
  std::ranges::sort(sets, {}, [](const Set* set) { return set->size(); });
  return true;
}

bool others_have(const Operands& sets, const PackedItem& member) {
  Pace::step(sets.size());
  return std::all_of(sets.begin() + 1, sets.end(),
                     [&](const Set* other) { return other->contains(member); });
}

void intersection(const Call& call, const Operands& operands, Set& result) {
  Operands sets = operands;
  if (!order_to_intersect(sets)) return;
  const SetLayout layout = set_layout(call);
  sets.front()->for_each([&](const PackedItem& member) {
    if (others_have(sets, member)) result.add(member, layout);
  });
}

size_t count_common(Operands sets, size_t most) {
  if (!order_to_intersect(sets)) return 0;
  size_t found = 0;
  const auto consider = [&](const PackedItem& member) {
    found += others_have(sets, member) ? 1 : 0;
  };
  if (most >= sets.front()->size()) {
    sets.front()->for_each(consider);
    return found;
  }
  // A scan is slower but can stop early, and repeats nothing while the set stays as it is.
  uint64_t cursor = 0;
  do {
    cursor = sets.front()->scan(cursor, consider);
  } while (cursor != 0 && found < most);
  return std::min(found, most);
}

void union_of(const Call& call, const Operands& sets, Set& result) {
  const SetLayout layout = set_layout(call);
  size_t largest = 0;
  for (const Set* set : sets) largest = std::max(largest, set != nullptr ? set->size() : 0);
  result.prepare_for(largest, layout);
  for (const Set* set : sets) {
    if (set == nullptr) continue;
    set->for_each([&](const PackedItem& member) {
      Pace::step();
      result.add(member, layout);
    });
  }
}

/// Each member of the first set is looked up in the others. Those that are smaller than it are
/// united beforehand if there are many, so that the work is linear in the number of members.
void difference(const Call& call, const Operands& sets, Set& result) {
  constexpr size_t few_sets = 4;
  const Set* first = sets.front();
  if (first == nullptr) return;

  Operands others;
  Operands smaller;
  for (const View<Set>& set : std::span(sets).subspan(1)) {
    if (set == nullptr) continue;
    (sets.size() > few_sets && set->size() < first->size() ? smaller : others).push_back(set);
  }
  const Built<Set> united(call);
  union_of(call, smaller, *united);
  others.emplace_back(&*united);

  const SetLayout layout = set_layout(call);
  first->for_each([&](const PackedItem& member) {
    Pace::step(others.size());
    const auto has_it = [&](const Set* other) { return other->contains(member); };
    if (std::ranges::none_of(others, has_it)) result.add(member, layout);
  });
}

using Operation = void (*)(const Call&, const Operands&, Set& result);

Status reply_with(Call& call, Operation operation) {
  const auto sets = read_operands(call, call.words().subspan(1));
  if (!sets) return sets.error();
  const Built<Set> result(call);
  operation(call, *sets, *result);
  write_set(call.reply(), *result);
  return {};
}

Status store_combined(Call& call, Operation operation, std::string_view event) {
  const auto sets = read_operands(call, call.words().subspan(2));
  if (!sets) return sets.error();
  if (operation == union_of) {
    size_t largest = 0;
    for (const Set* set : *sets) largest = std::max(largest, set != nullptr ? set->bytes() : 0);
    if (const Status room = reserve_for_result_like(call, call.arg(1), largest); !room) return room;
  }
  Built<Set> result(call);
  operation(call, *sets, *result);
  return store_result(call, call.arg(1), result, event);
}

Status sunion(Call& call) { return reply_with(call, union_of); }
Status sdiff(Call& call) { return reply_with(call, difference); }
Status sinterstore(Call& call) { return store_combined(call, intersection, "sinterstore"); }
Status sunionstore(Call& call) { return store_combined(call, union_of, "sunionstore"); }
Status sdiffstore(Call& call) { return store_combined(call, difference, "sdiffstore"); }

Status sinter(Call& call) {
  auto sets = read_operands(call, call.words().subspan(1));
  if (!sets) return sets.error();
  Reply reply = call.reply();
  if (!order_to_intersect(*sets)) {
    reply.set(0);
    return {};
  }
  std::vector<bool> verdicts;  // Of the walk that counts, so that no member is looked up twice.
  reply_counted(reply, ReplyShape::set, [&](WalkTo purpose) {
    const bool are_known = !verdicts.empty();
    size_t place = 0;
    size_t found = 0;
    sets->front()->for_each([&](const PackedItem& member) {
      const bool is_common = are_known ? verdicts[place++] : others_have(*sets, member);
      if (purpose == WalkTo::count) verdicts.push_back(is_common);
      purpose == WalkTo::write&& is_common ? reply.element(member.text()) : Pace::step();
      found += is_common ? 1 : 0;
    });
    return found;
  });
  return {};
}

Status sintercard(Call& call) {
  const auto numkeys = to_integer_from(1, call.arg(1), errors::numkeys_not_positive);
  if (!numkeys) return numkeys.error();
  const auto keys = static_cast<size_t>(*numkeys);
  if (keys > call.size() - 2) {
    return Status::error("ERR Number of keys can't be greater than number of args");
  }
  size_t most = SIZE_MAX;
  for (Arguments args = call.args_from(2 + keys); args.more();) {
    if (!args.take("LIMIT", 1)) return errors::syntax;
    const auto limit =
        to_integer_from(0, args.next(), Status::error("ERR LIMIT can't be negative"));
    if (!limit) return limit.error();
    most = *limit == 0 ? SIZE_MAX : static_cast<size_t>(*limit);
  }
  const auto sets = read_operands(call, call.words().subspan(2, keys));
  if (!sets) return sets.error();
  call.reply().count(count_common(*sets, most));
  return {};
}

constexpr Command algebra_rows[] = {
    {.name = "sinter",
     .arity = at_least(2),
     .keys = keys_between(1, -1),
     .flags = reads,
     .run = sinter,
     .usage = "key [key ...]",
     .summary = "Returns the members that all the sets have.",
     .tips = tip::unordered},
    {.name = "sintercard",
     .arity = at_least(3),
     .keys = keys_counted_at(1),
     .flags = reads,
     .run = sintercard,
     .usage = "numkeys key [key ...] [LIMIT limit]",
     .summary = "Counts the members that all the sets have."},
    {.name = "sunion",
     .arity = at_least(2),
     .keys = keys_between(1, -1),
     .flags = reads,
     .run = sunion,
     .usage = "key [key ...]",
     .summary = "Returns the members that any of the sets has.",
     .tips = tip::unordered},
    {.name = "sdiff",
     .arity = at_least(2),
     .keys = keys_between(1, -1),
     .flags = reads,
     .run = sdiff,
     .usage = "key [key ...]",
     .summary = "Returns the members that only the first set has.",
     .tips = tip::unordered},
    {.name = "sinterstore",
     .arity = at_least(3),
     .keys = keys_between(1, -1),
     .key_use = {use::update, use::read},
     .flags = writes | grows | whole_values,
     .run = sinterstore,
     .usage = "destination key [key ...]",
     .summary = "Stores the members that all the sets have."},
    {.name = "sunionstore",
     .arity = at_least(3),
     .keys = keys_between(1, -1),
     .key_use = {use::overwrite, use::read},
     .flags = writes | grows | whole_values,
     .run = sunionstore,
     .usage = "destination key [key ...]",
     .summary = "Stores the members that any of the sets has."},
    {.name = "sdiffstore",
     .arity = at_least(3),
     .keys = keys_between(1, -1),
     .key_use = {use::overwrite, use::read},
     .flags = writes | grows | whole_values,
     .run = sdiffstore,
     .usage = "destination key [key ...]",
     .summary = "Stores the members that only the first set has."},
};

}  // namespace

void add_set_algebra_commands(CommandTable& table) { table.add("set", algebra_rows); }

}  // namespace miniredis
