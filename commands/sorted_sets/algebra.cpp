#include <fmt/core.h>

#include "commands/growth.hpp"
#include "commands/sorted_sets/combination.hpp"
#include "commands/sorted_sets/scores.hpp"
#include "commands/sorted_sets/sorted_set_commands.hpp"
#include "keyspace/core/table.hpp"
#include "store/types/set.hpp"

namespace miniredis {
namespace {

using namespace flag;

using Operation = Combination::Operation;
using Aggregate = Combination::Aggregate;
using Operand = Combination::Operand;

enum class Output : uint8_t { members, stored, count };

struct Request {
  Combination combination;
  bool with_scores = false;
  size_t limit = SIZE_MAX;
};

/// Reads "numkeys key [key ...]".
Status take_operands(Call& call, Arguments& args, std::vector<Operand>& operands) {
  const auto count = to_integer(args.next());
  if (!count) return count.error();
  if (*count < 1) {
    return call.fail(
        fmt::format("ERR at least 1 input key is needed for '{}' command", call.command().name));
  }
  if (static_cast<size_t>(*count) > args.left()) return errors::syntax;
  operands.resize(*count);
  for (Operand& operand : operands) {
    const Slot slot = call.read(args.next());
    if (slot.fits<SortedSet>()) {
      operand.sorted = slot.as<SortedSet>();
    } else if (slot.fits<Set>()) {
      operand.plain = slot.as<Set>();
    } else {
      return errors::wrong_type;
    }
  }
  return {};
}

Status take_weights(Arguments& args, std::vector<Operand>& operands) {
  for (Operand& operand : operands) {
    const auto weight = to_double(args.next(), Status::error("ERR weight value is not a float"));
    if (!weight) return weight.error();
    operand.weight = *weight;
  }
  return {};
}

Result<Aggregate> take_aggregate(Arguments& args) {
  if (args.take("SUM")) return Aggregate::sum;
  if (args.take("MIN")) return Aggregate::min;
  if (args.take("MAX")) return Aggregate::max;
  return errors::syntax;
}

Result<Request> parse_request(Call& call, Operation operation, Output output) {
  Request request{.combination = {.operation = operation}};
  std::vector<Operand>& operands = request.combination.operands;
  Arguments args = call.args_from(output == Output::stored ? 2 : 1);
  if (const Status taken = take_operands(call, args, operands); !taken) return taken;
  const bool combines_scores = operation != Operation::subtract && output != Output::count;
  while (args.more()) {
    if (combines_scores && args.take("WEIGHTS", operands.size())) {
      if (const Status taken = take_weights(args, operands); !taken) return taken;
    } else if (combines_scores && args.take("AGGREGATE", 1)) {
      const auto aggregate = take_aggregate(args);
      if (!aggregate) return aggregate.error();
      request.combination.aggregate = *aggregate;
    } else if (output == Output::members && args.take("WITHSCORES")) {
      request.with_scores = true;
    } else if (output == Output::count && args.take("LIMIT", 1)) {
      const auto limit =
          to_integer_from(0, args.next(), Status::error("ERR LIMIT can't be negative"));
      if (!limit) return limit.error();
      request.limit = *limit == 0 ? SIZE_MAX : *limit;
    } else {
      return errors::syntax;
    }
  }
  return request;
}

void pack_if_small(const Call& call, Built<SortedSet>& result) {
  const SortedSetLimits limits = sorted_set_limits(call);
  if (result->size() > limits.packed_members) return;
  std::vector<ScoredMember> members;
  members.reserve(result->size());
  result->for_each([&](ScoredMember at) { members.push_back(at); });
  result.replace(SortedSet::of(members, limits));
}

Status compute(Call& call, Operation operation, Output output) {
  const auto request = parse_request(call, operation, output);
  if (!request) return request.error();
  if (output == Output::stored) {
    const size_t bytes = bytes_contained(request->combination);
    if (const Status room = reserve_for_result_like(call, call.arg(1), bytes); !room) return room;
  }
  Built<SortedSet> result(call);
  combine(request->combination, *result, call.hash_seed());
  if (output == Output::stored) {
    pack_if_small(call, result);
    return store_result(call, call.arg(1), result, call.command().name);
  }
  const Reply reply = call.reply();
  reply_ranks(reply, *result, result->all(), false, score_layout(reply, request->with_scores));
  return {};
}

Status zunion(Call& call) { return compute(call, Operation::unite, Output::members); }
Status zinter(Call& call) { return compute(call, Operation::intersect, Output::members); }
Status zdiff(Call& call) { return compute(call, Operation::subtract, Output::members); }
Status zunionstore(Call& call) { return compute(call, Operation::unite, Output::stored); }
Status zinterstore(Call& call) { return compute(call, Operation::intersect, Output::stored); }
Status zdiffstore(Call& call) { return compute(call, Operation::subtract, Output::stored); }

Status zintercard(Call& call) {
  const auto request = parse_request(call, Operation::intersect, Output::count);
  if (!request) return request.error();
  call.reply().count(count_common(request->combination, request->limit));
  return {};
}

constexpr KeyPositions destination_and_operands{1, 1, 1, 2};

constexpr Command algebra_rows[] = {
    {.name = "zunion",
     .arity = at_least(3),
     .keys = keys_counted_at(1),
     .flags = reads,
     .run = zunion,
     .usage =
         "numkeys key [key ...] [WEIGHTS weight [weight ...]] [AGGREGATE SUM|MIN|MAX] [WITHSCORES]",
     .summary = "Returns the members that are in any of several sorted sets."},
    {.name = "zinter",
     .arity = at_least(3),
     .keys = keys_counted_at(1),
     .flags = reads,
     .run = zinter,
     .usage =
         "numkeys key [key ...] [WEIGHTS weight [weight ...]] [AGGREGATE SUM|MIN|MAX] [WITHSCORES]",
     .summary = "Returns the members that are in all of several sorted sets."},
    {.name = "zdiff",
     .arity = at_least(3),
     .keys = keys_counted_at(1),
     .flags = reads,
     .run = zdiff,
     .usage = "numkeys key [key ...] [WITHSCORES]",
     .summary = "Returns the members of the first sorted set that are in none of the others."},
    {.name = "zintercard",
     .arity = at_least(3),
     .keys = keys_counted_at(1),
     .flags = reads,
     .run = zintercard,
     .usage = "numkeys key [key ...] [LIMIT limit]",
     .summary = "Counts the members that are in all of several sorted sets."},
    {.name = "zunionstore",
     .arity = at_least(4),
     .keys = destination_and_operands,
     .key_use = {use::overwrite, use::read},
     .flags = writes | grows | whole_values,
     .run = zunionstore,
     .usage =
         "destination numkeys key [key ...] [WEIGHTS weight [weight ...]] [AGGREGATE SUM|MIN|MAX]",
     .summary = "Stores the members that are in any of several sorted sets."},
    {.name = "zinterstore",
     .arity = at_least(4),
     .keys = destination_and_operands,
     .key_use = {use::overwrite, use::read},
     .flags = writes | grows | whole_values,
     .run = zinterstore,
     .usage =
         "destination numkeys key [key ...] [WEIGHTS weight [weight ...]] [AGGREGATE SUM|MIN|MAX]",
     .summary = "Stores the members that are in all of several sorted sets."},
    {.name = "zdiffstore",
     .arity = at_least(4),
     .keys = destination_and_operands,
     .key_use = {use::overwrite, use::read},
     .flags = writes | grows | whole_values,
     .run = zdiffstore,
     .usage = "destination numkeys key [key ...]",
     .summary = "Stores the members of the first sorted set that are in none of the others."},
};

}  // namespace

void add_sorted_set_algebra_commands(CommandTable& table) { table.add("sorted-set", algebra_rows); }

}  // namespace miniredis
