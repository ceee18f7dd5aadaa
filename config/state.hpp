#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <vector>

#include "config/configuration.hpp"
#include "config/overrides.hpp"

namespace miniredis {

struct Configuration::State {
  std::shared_ptr<const Settings> settings;
  std::string file;
  uint64_t total_memory = 0;
  std::vector<SettingOverride> overrides;  ///< From the environment, then from flags.
  std::vector<std::string> warnings;
  /// What the file said. Comparing it with the file now tells an edit from a CONFIG SET.
  Settings file_at_start;
  Settings file_last_seen;
};

}  // namespace miniredis
