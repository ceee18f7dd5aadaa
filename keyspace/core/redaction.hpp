#pragma once

#include <string_view>
#include <vector>

#include "protocol/requests.hpp"

namespace miniredis {

/// A command's words as MONITOR and SLOWLOG may show them, with "(redacted)" for credentials.
std::vector<std::string_view> without_secrets(Words words);

}  // namespace miniredis
