#include "store/namespaces.hpp"

#include <algorithm>
#include <numeric>

namespace miniredis {

Namespaces::Namespaces(std::vector<NamespaceRule> rules)
    : rules_(std::move(rules)), by_precedence_(rules_.size()) {
  std::iota(by_precedence_.begin(), by_precedence_.end(), 1);
  std::ranges::stable_sort(by_precedence_, std::greater{}, [this](NamespaceId name_space) {
    const NamespaceRule& rule = rules_[name_space - 1];
    return std::pair(rule.prefix.size(), rule.db.has_value());
  });
}

bool Namespaces::has_rule_for(int db) const {
  return std::ranges::any_of(rules_, [db](const NamespaceRule& rule) { return rule.db == db; });
}

}  // namespace miniredis
