#pragma once

#include <string>
#include <vector>

#include "config/environment.hpp"
#include "config/table.hpp"

namespace miniredis {

/// A value from a flag or an environment variable.
struct SettingOverride {
  std::string name;
  std::string value;
  std::string origin;  ///< The flag or variable, for messages.
};

/// The MINIREDIS_* variables that name one of `rows`. One that looks like a misspelt setting
/// throws a ConfigError; any other is named in `warnings`.
std::vector<SettingOverride> overrides_in(const Environment& environment, const SettingRows& rows,
                                          std::vector<std::string>& warnings);

}  // namespace miniredis
