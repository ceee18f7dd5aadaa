#include "commands/first_key.hpp"
#include "commands/multi_pop.hpp"
#include "commands/removals.hpp"
#include "commands/sorted_sets/scores.hpp"
#include "commands/sorted_sets/sorted_set_commands.hpp"
#include "keyspace/core/table.hpp"

namespace miniredis {
namespace {

using namespace flag;

enum class End : uint8_t { min, max };

/// Removes up to `count` members of a key that exists, and writes them without a header.
void pop(Call& call, Slot& slot, End end, size_t count, ScoreLayout layout) {
  const bool from_top = end == End::max;
  const auto write = [&](const SortedSet& set, size_t members) {
    const RankRange ranks = set.all().take(members, from_top);
    set.for_each(ranks, from_top, [&](ScoredMember at) {
      spare_member(call, at.member);
      reply_scored_member(call.reply(), at, layout);
    });
    return ranks;
  };

  const auto before = slot.as<SortedSet>();
  count = std::min(count, before->size());
  const size_t at_a_time = members_per_removal(*before, count, Pace::work_to_add);
  RankRange written = write(*before, at_a_time);
  auto set = slot.edit<SortedSet>();
  for (; written.size() > 0; written = write(*set, std::min(count, at_a_time))) {
    set->erase(written);
    count -= written.size();
  }
  set.changed(from_top ? "zpopmax" : "zpopmin");
}

template <End end>
Status zpop(Call& call) {
  if (call.size() > 3) return errors::syntax;
  const bool has_count = call.size() == 3;
  const auto wanted = has_count ? to_integer_from(0, call.arg(2), errors::not_positive) : 1;
  if (!wanted) return wanted.error();
  Slot slot = call.write(call.arg(1));
  if (!slot.fits<SortedSet>()) return errors::wrong_type;
  const size_t count = slot.exists() ? std::min<size_t>(*wanted, slot.as<SortedSet>()->size()) : 0;
  const ScoreLayout layout = has_count ? score_layout(call.reply(), true) : ScoreLayout::flat;
  begin_scored_members(call.reply(), count, layout);
  if (count > 0) pop(call, slot, end, count, layout);
  return {};
}

template <End end>
Status bzpop(Call& call) {
  const auto deadline = call.deadline_after_seconds(call.words().back());
  if (!deadline) return deadline.error();
  const Words keys = call.words().subspan(1, call.size() - 2);
  return serve_first_key<SortedSet>(call, keys, *deadline, [&](Slot& slot) {
    call.reply().array(3);
    call.reply().bulk(slot.key());
    pop(call, slot, end, 1, ScoreLayout::flat);
  });
}

Status pop_several(Call& call, const MultiPop& request, std::optional<Millis> deadline) {
  return serve_first_key<SortedSet>(call, request.keys, deadline, [&](Slot& slot) {
    Reply reply = call.reply();
    reply.array(2);
    reply.bulk(slot.key());
    reply.array(std::min(request.count, slot.as<SortedSet>()->size()));
    pop(call, slot, static_cast<End>(request.end), request.count, ScoreLayout::pairs);
  });
}

Status zmpop(Call& call) {
  const auto request = parse_multi_pop(call.args_from(1), {"MIN", "MAX"});
  if (!request) return request.error();
  return pop_several(call, *request, std::nullopt);
}

Status bzmpop(Call& call) {
  const auto request = parse_multi_pop(call.args_from(2), {"MIN", "MAX"});
  if (!request) return request.error();
  const auto deadline = call.deadline_after_seconds(call.arg(1));
  if (!deadline) return deadline.error();
  return pop_several(call, *request, *deadline);
}

constexpr Command pops_rows[] = {
    {.name = "zpopmin",
     .arity = at_least(2),
     .keys = key_at(1),
     .key_use = {use::take},
     .flags = writes | fast,
     .run = zpop<End::min>,
     .usage = "key [count]",
     .summary = "Removes and returns the members with the lowest scores."},
    {.name = "zpopmax",
     .arity = at_least(2),
     .keys = key_at(1),
     .key_use = {use::take},
     .flags = writes | fast,
     .run = zpop<End::max>,
     .usage = "key [count]",
     .summary = "Removes and returns the members with the highest scores."},
    {.name = "zmpop",
     .arity = at_least(4),
     .keys = keys_counted_at(1),
     .key_use = {use::take},
     .flags = writes,
     .run = zmpop,
     .usage = "numkeys key [key ...] MIN|MAX [COUNT count]",
     .summary = "Pops members from the first of several sorted sets that has any."},
    {.name = "bzpopmin",
     .arity = at_least(3),
     .keys = keys_between(1, -2),
     .key_use = {use::take},
     .flags = writes | no_script | blocks | fast,
     .timeout = seconds_last,
     .run = bzpop<End::min>,
     .usage = "key [key ...] timeout",
     .summary = "Pops the member with the lowest score, waiting for one if need be."},
    {.name = "bzpopmax",
     .arity = at_least(3),
     .keys = keys_between(1, -2),
     .key_use = {use::take},
     .flags = writes | no_script | blocks | fast,
     .timeout = seconds_last,
     .run = bzpop<End::max>,
     .usage = "key [key ...] timeout",
     .summary = "Pops the member with the highest score, waiting for one if need be."},
    {.name = "bzmpop",
     .arity = at_least(5),
     .keys = keys_counted_at(2),
     .key_use = {use::take},
     .flags = writes | blocks,
     .timeout = seconds_first,
     .run = bzmpop,
     .usage = "timeout numkeys key [key ...] MIN|MAX [COUNT count]",
     .summary =
         "Pops members from the first of several sorted sets to have any, waiting if need be."},
};

}  // namespace

void add_sorted_set_pop_commands(CommandTable& table) { table.add("sorted-set", pops_rows); }

}  // namespace miniredis
