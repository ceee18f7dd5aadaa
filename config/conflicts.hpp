#pragma once

#include <optional>
#include <string>

#include "config/settings.hpp"

namespace miniredis {

/// Why the settings of the cluster, TLS and the password do not go together; nothing if they do.
std::optional<std::string> conflict_in(const Settings& settings);

}  // namespace miniredis
