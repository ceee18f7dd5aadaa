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
  uint64_t (*most_open_files)() = nullptr;
  std::vector<SettingOverride> overrides;  ///< From the environment, then from flags.
  std::vector<std::string> warnings;
  /// What the file said. Comparing it with the file now tells an edit from a CONFIG SET.
  Settings file_at_start;
  Settings file_last_seen;

  /// Lowers `maxclients` to what a server with `running` has descriptors for. If it did, returns a
  /// line for the log. Throws ConfigError if there are none for clients.
  std::optional<std::string> fit_maxclients(uint32_t& maxclients, const Settings& running) const;
};

}  // namespace miniredis
