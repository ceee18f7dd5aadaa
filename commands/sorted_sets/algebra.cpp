#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "commands/sorted_sets/parts.hpp"
#include "commands/sorted_sets/scores.hpp"
#include "commands/table.hpp"
#include "store/hashing.hpp"
#include "store/types/set.hpp"

namespace miniredis {
namespace {

using namespace flag;

enum class Operation : uint8_t { unite, intersect, subtract };
enum class Output : uint8_t { members, stored, count };
enum class Aggregate : uint8_t { sum, min, max };

/// A sorted set, a set whose members all score 1, or a missing key.
struct Operand {
  const SortedSet* sorted = nullptr;
  const Set* plain = nullptr;
  double weight = 1;
  size_t position = 0;  ///< Among the keys of the command.

  size_t size() const {
    if (sorted != nullptr) return sorted->size();
    return plain != nullptr ? plain->size() : 0;
  }

  std::optional<double> score_of(std::string_view member) const {
    if (sorted != nullptr) return sorted->score_of(member);
    return plain != nullptr && plain->contains(member) ? std::optional(1.0) : std::nullopt;
  }

  /// Calls `visit(ScoredMember)` until it returns false.
  template <class Visit>
  void walk(Visit visit) const {
    if (sorted != nullptr) return sorted->walk(sorted->all(), false, visit);
    if (plain == nullptr) return;
    bool goes_on = true;
    uint64_t cursor = 0;
    do {
      cursor = plain->scan(cursor, [&](const PackedItem& member) {
        goes_on = goes_on && visit(ScoredMember{1, member.text()});
      });
    } while (cursor != 0 && goes_on);
  }
};

struct Request {
  std::vector<Operand> operands;
  Aggregate aggregate = Aggregate::sum;
  bool with_scores = false;
  size_t limit = SIZE_MAX;
};

/// Infinities of both signs add up to 0, and so does infinity times 0.
double zero_if_nan(double score) { return std::isnan(score) ? 0 : score; }

double combine(Aggregate aggregate, double total, double score) {
  if (aggregate == Aggregate::sum) return zero_if_nan(total + score);
  return aggregate == Aggregate::min ? std::min(total, score) : std::max(total, score);
}

/// A result's members while their scores still change.
class Tally {
 public:
  explicit Tally(uint64_t hash_seed) : hash_seed_(hash_seed) {}

  void add(ScoredMember added) {
    rows_.push_back({added.score, names_.size(), added.member.size()});
    names_ += added.member;
  }

  /// Null if the member was not added. Indexes what has been added since the last call.
  double* score_of(std::string_view member) {
    const auto hash_of = [&](size_t row) { return hash_bytes(name_of(rows_[row]), hash_seed_); };
    for (size_t row = index_.size(); row < rows_.size(); ++row) {
      index_.insert(hash_of(row), row, hash_of, [](size_t) {});
    }
    const size_t* row = index_.find(hash_bytes(member, hash_seed_),
                                    [&](size_t at) { return name_of(rows_[at]) == member; });
    return row == nullptr ? nullptr : &rows_[*row].score;
  }

  /// Leaves out those whose score has been set to `dropped`.
  std::vector<ScoredMember> sorted() const {
    std::vector<ScoredMember> members;
    members.reserve(rows_.size());
    for (const Row& row : rows_) {
      if (!std::isnan(row.score)) members.push_back({row.score, name_of(row)});
    }
    std::sort(members.begin(), members.end());
    return members;
  }

  static constexpr double dropped = NAN;

 private:
  struct Row {
    double score;
    size_t name_start;
    size_t name_size;
  };

  std::string_view name_of(const Row& row) const {
    return {names_.data() + row.name_start, row.name_size};
  }

  std::string names_;
  std::vector<Row> rows_;
  HashIndex<size_t> index_;
  uint64_t hash_seed_;
};

void unite(const Request& request, Tally& tally) {
  for (const Operand& operand : request.operands) {
    operand.walk([&](ScoredMember at) {
      at.score = zero_if_nan(at.score * operand.weight);
      if (double* total = tally.score_of(at.member)) {
        *total = combine(request.aggregate, *total, at.score);
      } else {
        tally.add(at);
      }
      return true;
    });
  }
}

/// Calls `found(ScoredMember)` for each common member, until it returns false.
template <class Found>
void intersect(const Request& request, Found found) {
  const Operand& smallest = request.operands.front();
  smallest.walk([&](ScoredMember at) {
    at.score = zero_if_nan(at.score * smallest.weight);
    for (const Operand& other : std::span(request.operands).subspan(1)) {
      const auto score = other.score_of(at.member);
      if (!score) return true;
      at.score = combine(request.aggregate, at.score, *score * other.weight);
    }
    return found(at);
  });
}

/// Looks for the first operand's members in the larger ones, and for the smaller ones' members in
/// the result. So the work is at most the sum of all sizes.
void subtract(const Request& request, Tally& tally) {
  const Operand& first = request.operands.front();
  std::vector<Operand> larger;
  std::vector<Operand> smaller;
  for (const Operand& other : std::span(request.operands).subspan(1)) {
    (other.size() >= first.size() ? larger : smaller).push_back(other);
  }
  first.walk([&](ScoredMember at) {
    const auto has_it = [&](const Operand& other) { return other.score_of(at.member).has_value(); };
    if (std::none_of(larger.begin(), larger.end(), has_it)) tally.add(at);
    return true;
  });
  for (const Operand& other : smaller) {
    other.walk([&](ScoredMember at) {
      if (double* score = tally.score_of(at.member)) *score = Tally::dropped;
      return true;
    });
  }
}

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
    operand.position = &operand - operands.data();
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
  Request request;
  Arguments args = call.args_from(output == Output::stored ? 2 : 1);
  if (const Status taken = take_operands(call, args, request.operands); !taken) return taken;
  const bool combines_scores = operation != Operation::subtract && output != Output::count;
  while (args.more()) {
    if (combines_scores && args.take("WEIGHTS", request.operands.size())) {
      if (const Status taken = take_weights(args, request.operands); !taken) return taken;
    } else if (combines_scores && args.take("AGGREGATE", 1)) {
      const auto aggregate = take_aggregate(args);
      if (!aggregate) return aggregate.error();
      request.aggregate = *aggregate;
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
  // Smallest first is the fast way to intersect, and adds scores in the order that Redis does.
  if (operation != Operation::subtract) {
    std::sort(request.operands.begin(), request.operands.end(),
              [](const Operand& a, const Operand& b) {
                return std::pair(a.size(), a.position) < std::pair(b.size(), b.position);
              });
  }
  return request;
}

Status compute(Call& call, Operation operation, Output output) {
  const auto request = parse_request(call, operation, output);
  if (!request) return request.error();
  Tally tally(call.hash_seed());
  if (operation == Operation::unite) {
    unite(*request, tally);
  } else if (operation == Operation::subtract) {
    subtract(*request, tally);
  } else {
    intersect(*request, [&](ScoredMember at) {
      tally.add(at);
      return true;
    });
  }
  const std::vector<ScoredMember> members = tally.sorted();
  if (output == Output::stored) {
    auto result = SortedSet::of(members, sorted_set_limits(call));
    return store_sorted_set(call, call.arg(1), std::move(result), call.command().name);
  }
  Reply reply = call.reply();
  const ScoreLayout layout = score_layout(reply, request->with_scores);
  begin_scored_members(reply, members.size(), layout);
  for (const ScoredMember& member : members) reply_scored_member(reply, member, layout);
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
  size_t count = 0;
  intersect(*request, [&](ScoredMember) { return ++count < request->limit; });
  call.reply().count(count);
  return {};
}

constexpr KeyPositions destination_and_operands{1, 1, 1, 2};

constexpr Command rows[] = {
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
     .flags = writes | grows,
     .run = zunionstore,
     .usage =
         "destination numkeys key [key ...] [WEIGHTS weight [weight ...]] [AGGREGATE SUM|MIN|MAX]",
     .summary = "Stores the members that are in any of several sorted sets."},
    {.name = "zinterstore",
     .arity = at_least(4),
     .keys = destination_and_operands,
     .flags = writes | grows,
     .run = zinterstore,
     .usage =
         "destination numkeys key [key ...] [WEIGHTS weight [weight ...]] [AGGREGATE SUM|MIN|MAX]",
     .summary = "Stores the members that are in all of several sorted sets."},
    {.name = "zdiffstore",
     .arity = at_least(4),
     .keys = destination_and_operands,
     .flags = writes | grows,
     .run = zdiffstore,
     .usage = "destination numkeys key [key ...]",
     .summary = "Stores the members of the first sorted set that are in none of the others."},
};

}  // namespace

void add_sorted_set_algebra_commands(CommandTable& table) { table.add("sorted-set", rows); }

}  // namespace miniredis
