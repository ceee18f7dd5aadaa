#include "commands/sorted_sets/scores.hpp"

#include <cmath>

#include "commands/growth.hpp"
#include "config/settings.hpp"

namespace miniredis {

SortedSetLimits sorted_set_limits(const Call& call) {
  const Settings& settings = call.settings();
  return {settings.zset_max_listpack_entries, settings.zset_max_listpack_value, call.hash_seed()};
}

Status update_scores(Call& call, std::span<const ScoredMember> members, const ScoreUpdate& how) {
  Slot slot = call.write(call.arg(1));
  if (!slot.fits<SortedSet>()) return errors::wrong_type;
  size_t added = 0;
  size_t rescored = 0;
  std::optional<double> accepted_score;
  if (slot.exists() || !how.only_existing) {
    if (const Status room = reserve_for_arguments(call, slot); !room) return room;
    const SortedSetLimits limits = sorted_set_limits(call);
    auto set = slot.edit<SortedSet>();
    for (auto [score, member] : members) {
      const auto old = set->score_of(member);
      if (old ? how.only_new : how.only_existing) continue;
      if (old && how.increments) score += *old;
      if (std::isnan(score)) {
        set.changed_nothing();  // INCR takes only one member.
        return Status::error("ERR resulting score is not a number (NaN)");
      }
      if (old && ((how.only_greater && score <= *old) || (how.only_less && score >= *old)))
        continue;
      accepted_score = score;
      if (!old) {
        set->insert({score, member}, limits);
        ++added;
      } else if (score != *old) {
        set->rescore({score, member});
        ++rescored;
      }
    }
    set.changed_if(added + rescored > 0, how.increments ? "zincr" : "zadd");
  }
  if (how.increments) {
    accepted_score ? call.reply().real(*accepted_score) : call.reply().null();
  } else {
    call.reply().count(added + (how.counts_changes ? rescored : 0));
  }
  return {};
}

std::optional<NetGrowth> growth_of_rescoring(const Call& call, Words tuples, size_t step,
                                             const ScoreUpdate& how) {
  // A score may pack less well than the old one, or land in a node that has to split.
  constexpr size_t most_per_score = 16;
  const Slot slot = call.look(call.arg(1));
  if (!slot.fits<SortedSet>() || tuples.empty() || tuples.size() % step != 0) return std::nullopt;
  NetGrowth growth;
  for (size_t last = step - 1; last < tuples.size(); last += step) {
    const bool is_there = slot.exists() && slot.as<SortedSet>()->score_of(tuples[last]);
    if (!is_there && !how.only_existing) return std::nullopt;
    if (is_there && !how.only_new) growth.add(slot.name_space(), most_per_score);
  }
  return growth;
}

ScoreLayout score_layout(Reply reply, bool with_scores) {
  if (!with_scores) return ScoreLayout::omitted;
  return reply.is_resp3() ? ScoreLayout::pairs : ScoreLayout::flat;
}

void begin_scored_members(Reply reply, size_t count, ScoreLayout layout) {
  reply.array(layout == ScoreLayout::flat ? count * 2 : count);
}

void reply_scored_member(Reply reply, ScoredMember scored, ScoreLayout layout) {
  if (layout == ScoreLayout::pairs) reply.array(2);
  reply.element(scored.member);
  if (layout != ScoreLayout::omitted) reply.real(scored.score);
}

void reply_ranks(Reply reply, const SortedSet& set, RankRange ranks, bool backwards,
                 ScoreLayout layout) {
  Pace::expect(ranks.size());
  begin_scored_members(reply, ranks.size(), layout);
  set.for_each(ranks, backwards, [&](ScoredMember at) { reply_scored_member(reply, at, layout); });
}

}  // namespace miniredis
