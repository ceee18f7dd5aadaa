#pragma once

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "config/overrides.hpp"

namespace miniredis {

struct CommandLine {
  std::optional<std::string> text_to_print;  ///< For --help and --version.
  std::optional<std::string> redis_conf;
  std::optional<std::string> file;
  std::vector<SettingOverride> overrides;  ///< The last value of each flag.
};

/// Throws a ConfigError for an unknown flag or a missing value.
CommandLine parse_command_line(std::span<const std::string> arguments);

}  // namespace miniredis
