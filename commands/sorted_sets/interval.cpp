#include "commands/sorted_sets/interval.hpp"

#include <cmath>
#include <cstdlib>
#include <string>

#include "keyspace/core/arguments.hpp"

namespace miniredis {
namespace {

/// Redis is more lenient with a bound than with a score: it takes all that strtod does, so "" is 0
/// and 1e5000 is infinity.
std::optional<double> parse_bound(std::string_view text) {
  if (const auto score = parse_double(text)) return score;
  const std::string terminated(text);
  char* end = nullptr;
  const double score = std::strtod(terminated.c_str(), &end);
  return *end != '\0' || std::isnan(score) ? std::nullopt : std::optional(score);
}

}  // namespace

Result<SortedSetInterval::Cut> SortedSetInterval::parse_cut(By by, std::string_view text,
                                                            bool is_max) {
  if (by == By::rank) {
    const auto index = to_integer(text);
    if (!index) return index.error();
    return Cut{.index = *index};
  }
  const bool is_open = text.starts_with('(');
  const Cut::At at = is_open == is_max ? Cut::At::before_value : Cut::At::after_value;
  if (by == By::score) {
    const auto score = parse_bound(text.substr(is_open ? 1 : 0));
    if (!score) return Status::error("ERR min or max is not a float");
    return Cut{.at = at, .score = *score};
  }
  if (text == "-" || text == "+") return Cut{.at = text == "-" ? Cut::At::start : Cut::At::end};
  if (is_open || text.starts_with('[')) return Cut{.at = at, .member = text.substr(1)};
  return Status::error("ERR min or max not valid string range item");
}

Result<SortedSetInterval> SortedSetInterval::parse(By by, std::string_view min,
                                                   std::string_view max) {
  const auto low = parse_cut(by, min, false);
  if (!low) return low.error();
  const auto high = parse_cut(by, max, true);
  if (!high) return high.error();
  SortedSetInterval interval;
  interval.by_ = by;
  interval.min_ = *low;
  interval.max_ = *high;
  return interval;
}

size_t SortedSetInterval::count_below(const Cut& cut, const SortedSet& set) const {
  if (cut.at == Cut::At::start) return 0;
  if (cut.at == Cut::At::end) return set.size();
  const bool or_equal = cut.at == Cut::At::after_value;
  return by_ == By::score ? set.count_below_score(cut.score, or_equal)
                          : set.count_below_member(cut.member, or_equal);
}

RankRange SortedSetInterval::ranks_in(const SortedSet& set, bool from_top) const {
  if (by_ != By::rank) return {count_below(min_, set), count_below(max_, set)};
  const auto size = static_cast<int64_t>(set.size());
  const int64_t first = std::max<int64_t>(min_.index < 0 ? min_.index + size : min_.index, 0);
  const int64_t last = std::min(max_.index < 0 ? max_.index + size : max_.index, size - 1);
  if (first > last) return {};
  const RankRange ranks{static_cast<size_t>(first), static_cast<size_t>(last) + 1};
  return from_top ? RankRange{set.size() - ranks.last, set.size() - ranks.first} : ranks;
}

}  // namespace miniredis
