#include "store/spaces.hpp"

#include <algorithm>
#include <numeric>

namespace miniredis {

Spaces::Spaces(std::vector<SpaceRule> rules)
    : rules_(std::move(rules)), by_precedence_(rules_.size()) {
  std::iota(by_precedence_.begin(), by_precedence_.end(), 1);
  std::ranges::stable_sort(by_precedence_, std::greater{}, [this](SpaceId space) {
    const SpaceRule& rule = rules_[space - 1];
    return std::pair(rule.prefix.size(), rule.db.has_value());
  });
}

bool Spaces::has_rule_for(int db) const {
  return std::ranges::any_of(rules_, [db](const SpaceRule& rule) { return rule.db == db; });
}

}  // namespace miniredis
