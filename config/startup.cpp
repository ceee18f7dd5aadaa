// From flags, environment and file to the first Configuration.

#include <fmt/format.h>

#include <algorithm>
#include <filesystem>
#include <system_error>

#include "config/address.hpp"
#include "config/command_line.hpp"
#include "config/configuration.hpp"
#include "config/conflicts.hpp"
#include "config/encoding.hpp"
#include "config/error.hpp"
#include "config/files.hpp"
#include "config/redis_conf.hpp"
#include "config/spelling.hpp"
#include "config/state.hpp"
#include "config/toml_reader.hpp"

namespace miniredis {
namespace {

std::string text_of_file(const std::string& path) {
  try {
    return decode_file(read_small_file(path), path).text;
  } catch (const std::system_error& error) {
    throw ConfigError(
        fmt::format("cannot read {}: {}", quoted_for_message(path), error.code().message()));
  }
}

void apply_overrides(std::vector<SettingOverride>& overrides, const SettingRows& rows,
                     Settings& settings, uint64_t total_memory) {
  for (auto& [name, value, origin] : overrides) {
    const auto* row = find_row(rows, name);
    if (row == nullptr) {
      throw ConfigError(fmt::format("unknown flag {}; the nearest is --{}",
                                    quoted_for_message(origin), nearest_row(rows, name).name));
    }
    name = row->name;
    if (name.starts_with("namespace.") && row->change == SettingChange::at_start) {
      throw ConfigError(origin + ": a namespace's prefix and db can only be set in the file");
    }
    row->assign(value, settings, total_memory, origin);
  }
}

/// Runs last, since a flag may change the number of databases.
void check_namespace_databases(const ParsedConfig& file, std::string_view text,
                               std::string_view path, int databases) {
  for (const auto& space : file.settings.namespaces) {
    if (!space.db || *space.db < databases) continue;
    const auto above = text.substr(0, file.values.at("namespace." + space.name + ".db").begin);
    throw ConfigError(fmt::format("{}:{}: db: with databases = {}, expected 0 to {}", path,
                                  std::count(above.begin(), above.end(), '\n') + 1, databases,
                                  databases - 1));
  }
}

void check_dir(const std::string& dir) {
  std::error_code ignored;
  if (std::filesystem::is_directory(dir, ignored)) return;
  throw ConfigError(fmt::format("dir: {} is not an existing folder", quoted_for_message(dir)));
}

void check_together(const Settings& settings) {
  if (const auto conflict = conflict_in(settings)) throw ConfigError(*conflict);
  if (!settings.cluster_listen.empty() && own_cluster_address(settings) == settings.cluster_join) {
    throw ConfigError("cluster-join names this node itself; it needs a node of a running cluster");
  }
}

Configuration configure(const CommandLine& command_line, const Environment& environment) {
  auto state = std::make_unique<Configuration::State>();
  state->total_memory = environment.total_memory;
  state->most_open_files = environment.most_open_files;
  const auto path = command_line.file.value_or("");
  const auto text = command_line.file ? text_of_file(path) : "";
  const auto file = parse_config(text, path, state->total_memory);
  if (command_line.file) state->file = std::filesystem::absolute(path).string();
  if (command_line.file && without_padding(text).empty()) {
    state->warnings.push_back(quoted_for_message(path) + " is empty");
  }
  Settings settings = file.settings;
  state->file_at_start = state->file_last_seen = settings;

  const auto rows = all_rows(settings);
  auto& overrides = state->overrides;
  overrides = overrides_in(environment, rows, state->warnings);
  overrides.insert(overrides.end(), command_line.overrides.begin(), command_line.overrides.end());
  apply_overrides(overrides, rows, settings, state->total_memory);
  check_namespace_databases(file, text, path, settings.databases);
  check_dir(settings.dir);
  check_together(settings);
  if (auto note = state->fit_maxclients(settings.maxclients, settings))
    state->warnings.push_back(std::move(*note));
  state->fit_maxclients(state->file_last_seen.maxclients, settings);
  state->settings = std::make_shared<const Settings>(std::move(settings));
  return Configuration(std::move(state));
}

}  // namespace

std::variant<Configuration, StartupExit> load_configuration(std::span<const std::string> arguments,
                                                            const Environment& environment) {
  try {
    const auto command_line = parse_command_line(arguments);
    if (command_line.text_to_print) return StartupExit{.text = *command_line.text_to_print};
    if (const auto& path = command_line.redis_conf) {
      return StartupExit{
          .text = import_redis_conf(text_of_file(*path), *path, environment.total_memory)};
    }
    return configure(command_line, environment);
  } catch (const std::runtime_error& error) {
    return StartupExit{.status = 1, .text = fmt::format("miniredis: {}\n", error.what())};
  }
}

}  // namespace miniredis
