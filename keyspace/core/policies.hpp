#pragma once

#include <vector>

#include "config/settings.hpp"
#include "store/eviction/budget.hpp"
#include "store/spaces.hpp"

/// The memory settings, in the store's terms.
namespace miniredis {

Policy policy_of(MaxmemoryPolicy setting);
/// The space's own setting, or else the server's.
MaxmemoryPolicy policy_setting_of(const Settings& settings, SpaceId space);

std::vector<SpaceRule> space_rules_of(const Settings& settings);
std::vector<Budget::SpaceLimit> space_limits_of(const Settings& settings);

}  // namespace miniredis
