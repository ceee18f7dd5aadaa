#pragma once

#include <string_view>
#include <vector>

#include "keyspace/core/command.hpp"

namespace miniredis {

/// A command's words as MONITOR and SLOWLOG may show them, with "(redacted)" for credentials.
inline std::vector<std::string_view> without_secrets(const Command& command, Words words) {
  std::vector<std::string_view> shown(words.begin(), words.end());
  for (size_t at = 1; command.is_secret != nullptr && at < words.size(); ++at) {
    if (command.is_secret(words, at)) shown[at] = "(redacted)";
  }
  return shown;
}

}  // namespace miniredis
