#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "config/setting_type.hpp"
#include "config/settings.hpp"

namespace miniredis {

enum class SettingChange : uint8_t { at_runtime, at_start };

/// One setting, for the file, the environment, the flags, --help, CONFIG and the importer.
struct SettingRow {
  std::string name;
  std::string_view alias;  ///< An older name that works wherever `name` does.
  SettingType value;
  SettingChange change = SettingChange::at_runtime;
  bool node_local = false;  ///< Describes one node, so a cluster does not share it.
  bool secret = false;      ///< Its value appears in no message.
  bool adds_up = false;     ///< Repeated flags, or lines of a redis.conf, add to each other.
  std::string_view help;

  /// The value as a file would give it. Two values mean the same if they are spelled the same.
  std::string spell(const Settings& settings) const;

  /// The value that counts when a flag or a line of a redis.conf is given again.
  std::string repeated(const std::string& earlier, const std::string& later) const;

  /// Takes a value that a person wrote, or throws a ConfigError that starts with `place`.
  void assign(std::string_view text, Settings& settings, uint64_t total_memory,
              std::string_view place) const;
};

using SettingRows = std::vector<SettingRow>;

/// The server-wide settings.
const SettingRows& settings_table();

/// The settings of one namespace, named "namespace.NAME.KEY".
SettingRows namespace_rows(const Settings& settings, size_t index);

/// The server-wide settings, then those of every namespace in `settings`.
SettingRows all_rows(const Settings& settings);

/// Finds a name or alias in any letter case, and with "_" for "-".
const SettingRow* find_row(const SettingRows& rows, std::string_view name);

/// The row whose name is most like `name`.
const SettingRow& nearest_row(const SettingRows& rows, std::string_view name);

}  // namespace miniredis
