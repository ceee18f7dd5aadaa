#include "commands/sorted_sets/combination.hpp"

#include <algorithm>

#include "store/hashing.hpp"

#include "base/attempt.hpp"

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
void walk(const Operand& operand, Visit visit) {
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

void unite(const Combination& combination, ScoreTally& tally) {
  for (const Operand& operand : smallest_first(combination.operands)) {
    walk(operand, [&](ScoredMember at) {
      at.score = zero_if_nan(at.score * operand.weight);
      if (double* total = tally.score_of(at.member)) {
        *total = aggregated(combination.aggregate, *total, at.score);
      } else {
        tally.add(at);
      }
      return true;
    });
  }
}

/// Calls `found(ScoredMember)` for each common member, until it returns false.
template <class Found>
void intersect(const Combination& combination, Found found) {
  const std::vector<Operand> operands = smallest_first(combination.operands);
  const Operand& smallest = operands.front();
  walk(smallest, [&](ScoredMember at) {
    at.score = zero_if_nan(at.score * smallest.weight);
    for (const Operand& other : std::span(operands).subspan(1)) {
      const auto score = score_in(other, at.member);
      if (!score) return true;
      at.score = aggregated(combination.aggregate, at.score, *score * other.weight);
    }
    return found(at);
  });
}

/// Looks for the first operand's members in the larger ones, and for the smaller ones' members in
/// the result. So the work is at most the sum of all sizes.
void subtract(const Combination& combination, ScoreTally& tally) {
  const Operand& first = combination.operands.front();
  std::vector<Operand> larger;
  std::vector<Operand> smaller;
  for (const Operand& other : std::span(combination.operands).subspan(1)) {
    (size_of(other) >= size_of(first) ? larger : smaller).push_back(other);
  }
  walk(first, [&](ScoredMember at) {
    const auto has_it = [&](const Operand& other) {
      return score_in(other, at.member).has_value();
    };
    if (std::none_of(larger.begin(), larger.end(), has_it)) tally.add(at);
    return true;
  });
  for (const Operand& other : smaller) {
    walk(other, [&](ScoredMember at) {
      if (double* score = tally.score_of(at.member)) *score = ScoreTally::dropped;
      return true;
    });
  }
}

}  // namespace

void ScoreTally::add(ScoredMember added) {
  rows_.push_back({added.score, names_.size(), added.member.size()});
  names_ += added.member;
}

double* ScoreTally::score_of(std::string_view member) {
  const auto hash_of = [&](size_t row) { return hash_bytes(name_of(rows_[row]), hash_seed_); };
  for (size_t row = index_.size(); row < rows_.size(); ++row) {
    const Attempt::Step step;
    index_.insert(hash_of(row), row, hash_of, [](size_t) {});
  }
  const size_t* row = index_.find(hash_bytes(member, hash_seed_),
                                  [&](size_t at) { return name_of(rows_[at]) == member; });
  return row == nullptr ? nullptr : &rows_[*row].score;
}

std::vector<ScoredMember> ScoreTally::sorted() const {
  std::vector<ScoredMember> members;
  members.reserve(rows_.size());
  for (const Row& row : rows_) {
    if (!std::isnan(row.score)) members.push_back({row.score, name_of(row)});
  }
  std::sort(members.begin(), members.end());
  return members;
}

void combine(const Combination& combination, ScoreTally& tally) {
  if (combination.operation == Combination::Operation::unite) return unite(combination, tally);
  if (combination.operation == Combination::Operation::subtract)
    return subtract(combination, tally);
  intersect(combination, [&](ScoredMember at) {
    tally.add(at);
    return true;
  });
}

size_t count_common(const Combination& combination, size_t most) {
  size_t count = 0;
  intersect(combination, [&](ScoredMember) { return ++count < most; });
  return count;
}

}  // namespace miniredis
