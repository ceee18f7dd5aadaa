#pragma once

#include <string_view>

#include "keyspace/core/status.hpp"
#include "store/types/sorted_set.hpp"

namespace miniredis {

/// A stretch of a sorted set as a command names it. Whatever it is by, it comes down to ranks.
class SortedSetInterval {
 public:
  enum class By : uint8_t { rank, score, member };

  static Result<SortedSetInterval> parse(By by, std::string_view min, std::string_view max);

  /// With `from_top`, an interval by rank counts from the highest score.
  RankRange ranks_in(const SortedSet& set, bool from_top = false) const;

 private:
  /// A cut between two neighbouring members.
  struct Cut {
    enum class At : uint8_t { start, end, before_value, after_value };

    At at = At::start;
    int64_t index = 0;
    double score = 0;
    std::string_view member;
  };

  static Result<Cut> parse_cut(By by, std::string_view text, bool is_max);
  size_t count_below(const Cut& cut, const SortedSet& set) const;

  By by_ = By::rank;
  Cut min_;
  Cut max_;
};

}  // namespace miniredis
