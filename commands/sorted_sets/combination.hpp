#pragma once

#include <cmath>
#include <string>
#include <vector>

#include "store/types/set.hpp"
#include "store/types/sorted_set.hpp"
#include "store/view.hpp"

/// Unions, intersections and differences of sorted sets.
namespace miniredis {

struct Combination {
  enum class Operation : uint8_t { unite, intersect, subtract };
  enum class Aggregate : uint8_t { sum, min, max };

  /// A sorted set, a set whose members all score 1, or a missing key.
  struct Operand {
    View<SortedSet> sorted;
    View<Set> plain;
    double weight = 1;
  };

  Operation operation = Operation::unite;
  Aggregate aggregate = Aggregate::sum;
  std::vector<Operand> operands;  ///< At least one.
};

/// A result's members while their scores still change.
class ScoreTally {
 public:
  static constexpr double dropped = NAN;

  explicit ScoreTally(uint64_t hash_seed) : hash_seed_(hash_seed) {}

  void add(ScoredMember added);
  /// Null if the member was not added. Indexes what has been added since the last call.
  double* score_of(std::string_view member);
  /// Views of this tally, without those whose score has been set to `dropped`.
  std::vector<ScoredMember> sorted() const;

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

/// Puts the result into an empty tally.
void combine(const Combination& combination, ScoreTally& tally);
/// How many members all the operands have, up to `most`.
size_t count_common(const Combination& combination, size_t most);

}  // namespace miniredis
