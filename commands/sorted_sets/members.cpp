#include <numeric>

#include "commands/random_picks.hpp"
#include "commands/scanning.hpp"
#include "commands/sorted_sets/scores.hpp"
#include "commands/sorted_sets/sorted_set_commands.hpp"
#include "keyspace/core/table.hpp"

namespace miniredis {
namespace {

using namespace flag;

bool take_keyword(Arguments& args, ScoreUpdate& how) {
  constexpr std::pair<std::string_view, bool ScoreUpdate::*> keywords[] = {
      {"NX", &ScoreUpdate::only_new},       {"XX", &ScoreUpdate::only_existing},
      {"GT", &ScoreUpdate::only_greater},   {"LT", &ScoreUpdate::only_less},
      {"CH", &ScoreUpdate::counts_changes}, {"INCR", &ScoreUpdate::increments}};
  for (const auto& [keyword, option] : keywords) {
    if (args.take(keyword)) return how.*option = true;
  }
  return false;
}

Status add_or_increment(Call& call, ScoreUpdate how) {
  Arguments args = call.args_from(2);
  while (take_keyword(args, how)) continue;
  if (!args.more() || args.left() % 2 != 0) return errors::syntax;
  if (how.only_new && how.only_existing) {
    return Status::error("ERR XX and NX options at the same time are not compatible");
  }
  if (int{how.only_new} + int{how.only_greater} + int{how.only_less} > 1) {
    return Status::error("ERR GT, LT, and/or NX options at the same time are not compatible");
  }
  if (how.increments && args.left() > 2) {
    return Status::error("ERR INCR option supports a single increment-element pair");
  }
  // The usual single member needs no allocation.
  ScoredMember single;
  std::vector<ScoredMember> several(args.left() > 2 ? args.left() / 2 : 0);
  const std::span<ScoredMember> members = several.empty() ? std::span(&single, 1) : several;
  for (ScoredMember& member : members) {
    const auto score = to_double(args.next());
    if (!score) return score.error();
    member = {*score, args.next()};
  }
  return update_scores(call, members, how);
}

Status zadd(Call& call) { return add_or_increment(call, {}); }
Status zincrby(Call& call) { return add_or_increment(call, {.increments = true}); }

std::optional<NetGrowth> growth_of_zadd(const Call& call) {
  ScoreUpdate how;
  Arguments args = call.args_from(2);
  while (take_keyword(args, how)) continue;
  return growth_of_rescoring(call, args.rest(), 2, how);
}

Status zrem(Call& call) {
  Slot slot = call.write(call.arg(1));
  if (!slot.fits<SortedSet>()) return errors::wrong_type;
  size_t removed = 0;
  if (slot.exists()) {
    auto set = slot.edit<SortedSet>();
    for (const std::string_view member : call.words().subspan(2)) {
      if (set->erase(member)) ++removed;
    }
    set.changed_if(removed > 0, "zrem");
  }
  call.reply().count(removed);
  return {};
}

Status zcard(Call& call) {
  const Slot slot = call.read(call.arg(1));
  if (!slot.fits<SortedSet>()) return errors::wrong_type;
  call.reply().count(slot.exists() ? slot.as<SortedSet>()->size() : 0);
  return {};
}

/// A score or a null for each member named.
Status reply_scores(Call& call) {
  const Slot slot = call.read(call.arg(1));
  if (!slot.fits<SortedSet>()) return errors::wrong_type;
  Reply reply = call.reply();
  for (const std::string_view member : call.words().subspan(2)) {
    const auto score = slot.exists() ? slot.as<SortedSet>()->score_of(member) : std::nullopt;
    score ? reply.real(*score) : reply.null();
  }
  return {};
}

Status zmscore(Call& call) {
  call.reply().array(call.size() - 2);
  return reply_scores(call);
}

template <bool from_top>
Status zrank(Call& call) {
  const Slot slot = call.read(call.arg(1));
  if (!slot.fits<SortedSet>()) return errors::wrong_type;
  const auto set = slot.as<SortedSet>();
  const auto rank = set != nullptr ? set->rank_of(call.arg(2)) : std::nullopt;
  rank ? call.reply().count(from_top ? set->size() - 1 - *rank : *rank) : call.reply().null();
  return {};
}

Status zrandmember(Call& call) {
  const bool has_count = call.size() > 2;
  const auto picks = has_count ? parse_random_picks(call, "WITHSCORES") : RandomPicks{};
  if (!picks) return picks.error();
  const Slot slot = call.read(call.arg(1));
  if (!slot.fits<SortedSet>()) return errors::wrong_type;
  Reply reply = call.reply();
  if (!slot.exists()) {
    has_count ? reply.array(0) : reply.null();
    return {};
  }
  const auto set = slot.as<SortedSet>();
  const ScoreLayout layout = picks->with_values ? ScoreLayout::flat : ScoreLayout::omitted;
  const auto draw = [&] { return call.random().below(set->size()); };
  const auto list_all = [&] {
    std::vector<uint64_t> ranks(set->size());
    std::iota(ranks.begin(), ranks.end(), 0);
    return ranks;
  };
  const auto write = [&](uint64_t rank) {
    set->for_each({rank, rank + 1}, false,
                  [&](ScoredMember at) { reply_scored_member(reply, at, layout); });
  };
  if (has_count) return reply_random_picks(call, *picks, *set, draw, list_all, write);
  write(draw());
  return {};
}

Status zscan(Call& call) {
  return scan_collection<SortedSet>(call, [](const SortedSet& set, uint64_t at, ScanPage& page) {
    return set.scan(at, [&](ScoredMember scored) { page.add(scored.member, scored.score); });
  });
}

constexpr Command members_rows[] = {
    {.name = "zadd",
     .arity = at_least(4),
     .keys = key_at(1),
     .key_use = {use::update},
     .flags = writes | grows | sizes_itself | fast,
     .room = replacing(growth_of_zadd),
     .run = zadd,
     .usage = "key [NX|XX] [GT|LT] [CH] [INCR] score member [score member ...]",
     .summary = "Adds members to a sorted set, or changes their scores."},
    {.name = "zincrby",
     .arity = exactly(4),
     .keys = key_at(1),
     .flags = writes | grows | sizes_itself | fast,
     .room = replacing(growth_of_zadd),
     .run = zincrby,
     .usage = "key increment member",
     .summary = "Adds to a member's score, which starts at 0."},
    {.name = "zrem",
     .arity = at_least(3),
     .keys = key_at(1),
     .key_use = {use::trim},
     .flags = writes | fast,
     .run = zrem,
     .usage = "key member [member ...]",
     .summary = "Removes members from a sorted set."},
    {.name = "zcard",
     .arity = exactly(2),
     .keys = key_at(1),
     .key_use = {use::inspect},
     .flags = reads | fast,
     .run = zcard,
     .usage = "key",
     .summary = "Counts a sorted set's members."},
    {.name = "zscore",
     .arity = exactly(3),
     .keys = key_at(1),
     .flags = reads | fast,
     .run = reply_scores,
     .usage = "key member",
     .summary = "Returns a member's score."},
    {.name = "zmscore",
     .arity = at_least(3),
     .keys = key_at(1),
     .flags = reads | fast,
     .run = zmscore,
     .usage = "key member [member ...]",
     .summary = "Returns the scores of several members."},
    {.name = "zrank",
     .arity = exactly(3),
     .keys = key_at(1),
     .flags = reads | fast,
     .run = zrank<false>,
     .usage = "key member",
     .summary = "Returns a member's position, counted from the lowest score."},
    {.name = "zrevrank",
     .arity = exactly(3),
     .keys = key_at(1),
     .flags = reads | fast,
     .run = zrank<true>,
     .usage = "key member",
     .summary = "Returns a member's position, counted from the highest score."},
    {.name = "zrandmember",
     .arity = at_least(2),
     .keys = key_at(1),
     .flags = reads,
     .run = zrandmember,
     .usage = "key [count [WITHSCORES]]",
     .summary = "Picks members of a sorted set at random.",
     .tips = tip::random},
    {.name = "zscan",
     .arity = at_least(3),
     .keys = key_at(1),
     .flags = reads,
     .run = zscan,
     .usage = "key cursor [MATCH pattern] [COUNT count]",
     .summary = "Walks a sorted set's members and scores a few at a time.",
     .tips = tip::random},
};

}  // namespace

void add_sorted_set_member_commands(CommandTable& table) { table.add("sorted-set", members_rows); }

}  // namespace miniredis
