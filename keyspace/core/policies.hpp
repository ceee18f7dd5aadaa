#pragma once

#include <vector>

#include "config/settings.hpp"
#include "store/eviction/budget.hpp"
#include "store/namespaces.hpp"

/// The memory settings, in the store's terms.
namespace miniredis {

Policy policy_of(MaxmemoryPolicy setting);
/// The namespace's own setting, or else the server's.
MaxmemoryPolicy policy_setting_of(const Settings& settings, NamespaceId name_space);

std::vector<NamespaceRule> namespace_rules_of(const Settings& settings);
std::vector<Budget::NamespaceLimit> namespace_limits_of(const Settings& settings);

}  // namespace miniredis
