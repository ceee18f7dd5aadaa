#pragma once

#include <optional>
#include <string>

#include "config/settings.hpp"

namespace miniredis {

/// Why the cluster's settings do not go together, or with the password; nothing if they do.
std::optional<std::string> cluster_conflict(const Settings& settings);

}  // namespace miniredis
