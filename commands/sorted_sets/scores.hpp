#pragma once

#include <span>

#include "keyspace/core/call.hpp"
#include "store/types/sorted_set.hpp"

/// What the sorted set and geo commands share: writing scores to a key, and to a reply.
namespace miniredis {

SortedSetLimits sorted_set_limits(const Call& call);

/// ZADD's keywords.
struct ScoreUpdate {
  bool only_new = false;
  bool only_existing = false;
  bool only_greater = false;
  bool only_less = false;
  bool counts_changes = false;
  bool increments = false;  ///< There is then one member.
};

/// Sets the members' scores under the command's first key, and replies as ZADD does.
Status update_scores(Call& call, std::span<const ScoredMember> members, const ScoreUpdate& how);
/// For an update of members that are all there. Each is the last of `step` words.
std::optional<NetGrowth> growth_of_rescoring(const Call& call, Words tuples, size_t step,
                                             const ScoreUpdate& how);

enum class ScoreLayout : uint8_t { omitted, flat, pairs };

/// WITHSCORES gives pairs in RESP3 only.
ScoreLayout score_layout(Reply reply, bool with_scores);
void begin_scored_members(Reply reply, size_t count, ScoreLayout layout);
void reply_scored_member(Reply reply, ScoredMember scored, ScoreLayout layout);
void reply_ranks(Reply reply, const SortedSet& set, RankRange ranks, bool backwards,
                 ScoreLayout layout);

}  // namespace miniredis
