#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "store/handle.hpp"

namespace miniredis {

/// Which keys a namespace claims.
struct SpaceRule {
  std::string prefix;
  std::optional<int> db;
};

/// Assigns keys to namespaces. The longest prefix wins; on a tie, the rule that names a database.
class Spaces {
 public:
  /// Rule n describes space n + 1.
  explicit Spaces(std::vector<SpaceRule> rules);

  size_t count() const { return rules_.size() + 1; }

  SpaceId space_of(int db, std::string_view key) const {
    for (const SpaceId space : by_precedence_) {
      const SpaceRule& rule = rules_[space - 1];
      if (rule.db.value_or(db) == db && key.starts_with(rule.prefix)) return space;
    }
    return 0;
  }

  bool has_rule_for(int db) const;

 private:
  std::vector<SpaceRule> rules_;
  std::vector<SpaceId> by_precedence_;
};

}  // namespace miniredis
