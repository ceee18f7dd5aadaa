#include "commands/sorted_sets/combination.hpp"

#include <algorithm>
#include <bit>

#include "store/hashing.hpp"

#include "base/attempt.hpp"
#include "base/pace.hpp"

namespace miniredis {
namespace {

using Aggregate = Combination::Aggregate;
using Operand = Combination::Operand;

size_t size_of(const Operand& operand) {
  if (operand.sorted != nullptr) return operand.sorted->size();
  return operand.plain != nullptr ? operand.plain->size() : 0;
}

std::optional<double> score_in(const Operand& operand, std::string_view member) {
  if (operand.sorted != nullptr) return operand.sorted->score_of(member);
  return operand.plain != nullptr && operand.plain->contains(member) ? std::optional(1.0)
                                                                     : std::nullopt;
}

/// Calls `visit(ScoredMember)` until it returns false.
template <class Visit>
void walk(const Operand& operand, size_t work_each, Visit visit_one) {
  const auto visit = [&](ScoredMember at) {
    Pace::step(work_each);
    return visit_one(at);
  };
  if (operand.sorted != nullptr) return operand.sorted->walk(operand.sorted->all(), false, visit);
  if (operand.plain == nullptr) return;
  bool goes_on = true;
  uint64_t cursor = 0;
  do {
    cursor = operand.plain->scan(cursor, [&](const PackedItem& member) {
      goes_on = goes_on && visit(ScoredMember{1, member.text()});
    });
  } while (cursor != 0 && goes_on);
}

/// The fast way to intersect, and the order in which Redis adds scores.
std::vector<Operand> smallest_first(const std::vector<Operand>& operands) {
  std::vector<std::pair<size_t, size_t>> sizes_and_places;
  sizes_and_places.reserve(operands.size());
  for (size_t place = 0; place < operands.size(); ++place) {
    sizes_and_places.emplace_back(size_of(operands[place]), place);
  }
  std::ranges::sort(sizes_and_places);
  std::vector<Operand> ordered;
  ordered.reserve(operands.size());
  for (const auto& [size, place] : sizes_and_places) ordered.push_back(operands[place]);
  return ordered;
}

/// Infinities of both signs add up to 0, and so does infinity times 0.
double zero_if_nan(double score) { return std::isnan(score) ? 0 : score; }

double aggregated(Aggregate aggregate, double total, double score) {
  if (aggregate == Aggregate::sum) return zero_if_nan(total + score);
  return aggregate == Aggregate::min ? std::min(total, score) : std::max(total, score);
}

void unite(const Combination& combination, SortedSet& result, const SortedSetLimits& limits) {
  const std::vector<Operand> operands = smallest_first(combination.operands);
  result.prepare_for(size_of(operands.back()), limits);
  for (const Operand& operand : operands) {
    const bool is_first = result.empty();
    walk(operand, Pace::work_to_add, [&](ScoredMember at) {
      at.score = zero_if_nan(at.score * operand.weight);
      const auto total = is_first ? std::nullopt : result.score_of(at.member);
      if (!total) {
        result.insert(at, limits);
        return true;
      }
      at.score = aggregated(combination.aggregate, *total, at.score);
      // Zero has two signs.
      if (std::bit_cast<uint64_t>(at.score) != std::bit_cast<uint64_t>(*total)) result.rescore(at);
      return true;
    });
  }
}

/// Calls `found(ScoredMember)` for each common member, until it returns false.
template <class Found>
void intersect(const Combination& combination, Found found) {
  const std::vector<Operand> operands = smallest_first(combination.operands);
  const Operand& smallest = operands.front();
  walk(smallest, operands.size(), [&](ScoredMember at) {
    at.score = zero_if_nan(at.score * smallest.weight);
    for (const Operand& other : std::span(operands).subspan(1)) {
      const auto score = score_in(other, at.member);
      if (!score) return true;
      at.score = aggregated(combination.aggregate, at.score, *score * other.weight);
    }
    return found(at);
  });
}

/// Looks for the first operand's members in the others. If there are many, it looks instead for the
/// smaller ones' members in the result, so that the work is at most the sum of all sizes.
void subtract(const Combination& combination, SortedSet& result, const SortedSetLimits& limits) {
  constexpr size_t few_operands = 4;
  const bool are_many = combination.operands.size() > few_operands;
  const Operand& first = combination.operands.front();
  std::vector<Operand> searched;
  std::vector<Operand> smaller;
  for (const Operand& other : std::span(combination.operands).subspan(1)) {
    (are_many && size_of(other) < size_of(first) ? smaller : searched).push_back(other);
  }
  walk(first, 1 + searched.size(), [&](ScoredMember at) {
    const auto has_it = [&](const Operand& other) {
      return score_in(other, at.member).has_value();
    };
    if (std::none_of(searched.begin(), searched.end(), has_it)) result.insert(at, limits);
    return true;
  });
  for (const Operand& other : smaller) {
    walk(other, Pace::work_to_add, [&](ScoredMember at) {
      result.erase(at.member);
      return true;
    });
  }
}

}  // namespace

size_t bytes_contained(const Combination& combination) {
  size_t largest = 0;
  if (combination.operation != Combination::Operation::unite) return largest;
  for (const Operand& operand : combination.operands) {
    if (operand.sorted != nullptr) largest = std::max(largest, operand.sorted->bytes());
  }
  return largest;
}

void combine(const Combination& combination, SortedSet& result, uint64_t hash_seed) {
  // A packed set is searched from end to end for each member.
  const SortedSetLimits limits{.packed_members = 0, .hash_seed = hash_seed};
  if (combination.operation == Combination::Operation::unite)
    return unite(combination, result, limits);
  if (combination.operation == Combination::Operation::subtract)
    return subtract(combination, result, limits);
  intersect(combination, [&](ScoredMember at) {
    result.insert(at, limits);
    return true;
  });
}

size_t count_common(const Combination& combination, size_t most) {
  size_t count = 0;
  intersect(combination, [&](ScoredMember) { return ++count < most; });
  return count;
}

}  // namespace miniredis
