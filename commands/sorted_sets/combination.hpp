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

/// The bytes of the largest sorted set that the result is sure to contain.
size_t bytes_contained(const Combination& combination);

/// Puts the result into an empty set, and leaves that unpacked.
void combine(const Combination& combination, SortedSet& result, uint64_t hash_seed);

/// How many members all the operands have, up to `most`.
size_t count_common(const Combination& combination, size_t most);

}  // namespace miniredis
