#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "store/handle.hpp"

namespace miniredis {

/// Which keys a namespace claims.
struct NamespaceRule {
  std::string prefix;
  std::optional<int> db;
};

/// Assigns keys to namespaces. The longest prefix wins; on a tie, the rule that names a database.
class Namespaces {
 public:
  /// Rule n describes namespace n + 1.
  explicit Namespaces(std::vector<NamespaceRule> rules);

  size_t count() const { return rules_.size() + 1; }

  NamespaceId namespace_of(int db, std::string_view key) const {
    for (const NamespaceId name_space : by_precedence_) {
      const NamespaceRule& rule = rules_[name_space - 1];
      if (rule.db.value_or(db) == db && key.starts_with(rule.prefix)) return name_space;
    }
    return 0;
  }

  bool has_rule_for(int db) const;

 private:
  std::vector<NamespaceRule> rules_;
  std::vector<NamespaceId> by_precedence_;
};

}  // namespace miniredis
