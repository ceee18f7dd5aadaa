#include "commands/growth.hpp"
#include "commands/sorted_sets/interval.hpp"
#include "commands/sorted_sets/scores.hpp"
#include "commands/sorted_sets/sorted_set_commands.hpp"
#include "keyspace/core/table.hpp"

namespace miniredis {
namespace {

using namespace flag;
using By = SortedSetInterval::By;

/// What a command's name settles. ZRANGE and ZRANGESTORE leave it to their options.
struct RangeForm {
  std::optional<By> by;
  std::optional<bool> backwards;
  bool stores = false;
};

struct RangeQuery {
  SortedSetInterval interval;
  bool backwards = false;
  bool with_scores = false;
  int64_t offset = 0;
  int64_t limit = -1;

  /// As unsigned numbers, a negative offset skips everything and a negative limit takes it all.
  RankRange ranks_in(const SortedSet& set) const {
    const RankRange ranks = interval.ranks_in(set, backwards);
    const size_t skipped = std::min(static_cast<size_t>(offset), ranks.size());
    return ranks.take(ranks.size() - skipped, !backwards)
        .take(static_cast<size_t>(limit), backwards);
  }
};

/// Reads "min max [options]".
Result<RangeQuery> parse_range_query(Arguments args, RangeForm form) {
  std::string_view min = args.next();
  std::string_view max = args.next();
  RangeQuery query;
  while (args.more()) {
    if (!form.stores && args.take("WITHSCORES")) {
      query.with_scores = true;
    } else if (args.take("LIMIT", 2)) {
      for (int64_t* field : {&query.offset, &query.limit}) {
        const auto number = to_integer(args.next());
        if (!number) return number.error();
        *field = *number;
      }
    } else if (!form.backwards && args.take("REV")) {
      form.backwards = true;
    } else if (!form.by && args.take("BYSCORE")) {
      form.by = By::score;
    } else if (!form.by && args.take("BYLEX")) {
      form.by = By::member;
    } else {
      return errors::syntax;
    }
  }
  const By by = form.by.value_or(By::rank);
  query.backwards = form.backwards.value_or(false);
  if (by == By::rank && query.limit != -1) {
    return Status::error(
        "ERR syntax error, LIMIT is only supported in combination with either BYSCORE or BYLEX");
  }
  if (by == By::member && query.with_scores) {
    return Status::error("ERR syntax error, WITHSCORES not supported in combination with BYLEX");
  }
  if (by == By::rank) {
    query.offset = 0;
  } else if (query.backwards) {
    std::swap(min, max);
  }
  const auto interval = SortedSetInterval::parse(by, min, max);
  if (!interval) return interval.error();
  query.interval = *interval;
  return query;
}

Status reply_range(Call& call, RangeForm form) {
  const auto query = parse_range_query(call.args_from(2), form);
  if (!query) return query.error();
  const Slot slot = call.read(call.arg(1));
  if (!slot.fits<SortedSet>()) return errors::wrong_type;
  Reply reply = call.reply();
  if (const auto set = slot.as<SortedSet>()) {
    reply_ranks(reply, *set, query->ranks_in(*set), query->backwards,
                score_layout(reply, query->with_scores));
  } else {
    reply.array(0);
  }
  return {};
}

Status zrange(Call& call) { return reply_range(call, {}); }
Status zrevrange(Call& call) { return reply_range(call, {By::rank, true}); }
Status zrangebyscore(Call& call) { return reply_range(call, {By::score, false}); }
Status zrevrangebyscore(Call& call) { return reply_range(call, {By::score, true}); }
Status zrangebylex(Call& call) { return reply_range(call, {By::member, false}); }
Status zrevrangebylex(Call& call) { return reply_range(call, {By::member, true}); }

Status zrangestore(Call& call) {
  const auto query = parse_range_query(call.args_from(3), {.stores = true});
  if (!query) return query.error();
  const Slot source = call.read(call.arg(2));
  if (!source.fits<SortedSet>()) return errors::wrong_type;
  Built<SortedSet> result(call);
  if (const auto set = source.as<SortedSet>()) {
    const RankRange ranks = query->ranks_in(*set);
    const size_t bytes = ranks.size() == set->size() ? set->bytes() : 0;
    if (const Status room = reserve_for_result_like(call, call.arg(1), bytes); !room) return room;
    Pace::expect(ranks.size() * Pace::work_to_add);
    const SortedSetLimits limits = sorted_set_limits(call);
    result->prepare_for(ranks.size(), limits);
    set->for_each(ranks, false, [&](ScoredMember at) { result->insert(at, limits); });
  }
  return store_result(call, call.arg(1), result, "zrangestore");
}

Status count_range(Call& call, By by) {
  const auto interval = SortedSetInterval::parse(by, call.arg(2), call.arg(3));
  if (!interval) return interval.error();
  const Slot slot = call.read(call.arg(1));
  if (!slot.fits<SortedSet>()) return errors::wrong_type;
  const auto set = slot.as<SortedSet>();
  call.reply().count(set != nullptr ? interval->ranks_in(*set).size() : 0);
  return {};
}

Status zcount(Call& call) { return count_range(call, By::score); }
Status zlexcount(Call& call) { return count_range(call, By::member); }

Status remove_range(Call& call, By by, std::string_view event) {
  const auto interval = SortedSetInterval::parse(by, call.arg(2), call.arg(3));
  if (!interval) return interval.error();
  Slot slot = call.write(call.arg(1));
  if (!slot.fits<SortedSet>()) return errors::wrong_type;
  const auto before = slot.as<SortedSet>();
  const RankRange ranks = before != nullptr ? interval->ranks_in(*before) : RankRange{};
  call.reply().count(ranks.size());
  if (ranks.size() == 0) return {};
  if (ranks.size() == before->size()) {
    slot.announce(Change::to(SortedSet::kind, event));
    slot.erase();
    return {};
  }
  Pace::expect(ranks.size() * Pace::work_to_add);
  auto set = slot.edit<SortedSet>();
  set->erase(ranks);
  set.changed(event);
  return {};
}

Status zremrangebyrank(Call& call) { return remove_range(call, By::rank, "zremrangebyrank"); }
Status zremrangebyscore(Call& call) { return remove_range(call, By::score, "zremrangebyscore"); }
Status zremrangebylex(Call& call) { return remove_range(call, By::member, "zremrangebylex"); }

constexpr Command ranges_rows[] = {
    {.name = "zrange",
     .arity = at_least(4),
     .keys = key_at(1),
     .flags = reads,
     .run = zrange,
     .usage = "key start stop [BYSCORE|BYLEX] [REV] [LIMIT offset count] [WITHSCORES]",
     .summary = "Returns the members between two ranks, scores or names."},
    {.name = "zrevrange",
     .arity = at_least(4),
     .keys = key_at(1),
     .flags = reads,
     .run = zrevrange,
     .usage = "key start stop [WITHSCORES]",
     .summary = "Returns the members between two ranks, counted from the highest score."},
    {.name = "zrangebyscore",
     .arity = at_least(4),
     .keys = key_at(1),
     .flags = reads,
     .run = zrangebyscore,
     .usage = "key min max [WITHSCORES] [LIMIT offset count]",
     .summary = "Returns the members between two scores, lowest first."},
    {.name = "zrevrangebyscore",
     .arity = at_least(4),
     .keys = key_at(1),
     .flags = reads,
     .run = zrevrangebyscore,
     .usage = "key max min [WITHSCORES] [LIMIT offset count]",
     .summary = "Returns the members between two scores, highest first."},
    {.name = "zrangebylex",
     .arity = at_least(4),
     .keys = key_at(1),
     .flags = reads,
     .run = zrangebylex,
     .usage = "key min max [LIMIT offset count]",
     .summary = "Returns the members between two names, if all have one score."},
    {.name = "zrevrangebylex",
     .arity = at_least(4),
     .keys = key_at(1),
     .flags = reads,
     .run = zrevrangebylex,
     .usage = "key max min [LIMIT offset count]",
     .summary = "Returns the members between two names in reverse, if all have one score."},
    {.name = "zrangestore",
     .arity = at_least(5),
     .keys = keys_between(1, 2),
     .key_use = {use::overwrite, use::read},
     .flags = writes | grows | whole_values,
     .run = zrangestore,
     .usage = "destination source min max [BYSCORE|BYLEX] [REV] [LIMIT offset count]",
     .summary = "Stores a range of one sorted set as another."},
    {.name = "zcount",
     .arity = exactly(4),
     .keys = key_at(1),
     .flags = reads | fast,
     .run = zcount,
     .usage = "key min max",
     .summary = "Counts the members between two scores."},
    {.name = "zlexcount",
     .arity = exactly(4),
     .keys = key_at(1),
     .flags = reads | fast,
     .run = zlexcount,
     .usage = "key min max",
     .summary = "Counts the members between two names, if all have one score."},
    {.name = "zremrangebyrank",
     .arity = exactly(4),
     .keys = key_at(1),
     .key_use = {use::trim},
     .flags = writes,
     .run = zremrangebyrank,
     .usage = "key start stop",
     .summary = "Removes the members between two ranks."},
    {.name = "zremrangebyscore",
     .arity = exactly(4),
     .keys = key_at(1),
     .key_use = {use::trim},
     .flags = writes,
     .run = zremrangebyscore,
     .usage = "key min max",
     .summary = "Removes the members between two scores."},
    {.name = "zremrangebylex",
     .arity = exactly(4),
     .keys = key_at(1),
     .key_use = {use::trim},
     .flags = writes,
     .run = zremrangebylex,
     .usage = "key min max",
     .summary = "Removes the members between two names, if all have one score."},
};

}  // namespace

void add_sorted_set_range_commands(CommandTable& table) { table.add("sorted-set", ranges_rows); }

}  // namespace miniredis
