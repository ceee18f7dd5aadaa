// Changes to a running server's settings: CONFIG SET, CONFIG REWRITE and SIGHUP.

#include "config/configuration.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <filesystem>
#include <map>
#include <system_error>

#include "config/conflicts.hpp"
#include "config/descriptor_budget.hpp"
#include "config/encoding.hpp"
#include "config/error.hpp"
#include "config/files.hpp"
#include "config/spelling.hpp"
#include "config/state.hpp"
#include "config/toml_reader.hpp"
#include "config/toml_writer.hpp"

namespace miniredis {
namespace {

using SpelledValues = std::map<std::string, std::string>;

/// By name, which unlike a row does not depend on the order of the namespaces.
SpelledValues spelled_values(const Settings& settings) {
  SpelledValues values;
  for (const auto& row : all_rows(settings)) values[row.name] = row.spell(settings);
  return values;
}

std::optional<std::string> value_in(const SpelledValues& values, const std::string& name) {
  const auto found = values.find(name);
  return found == values.end() ? std::nullopt : std::optional(found->second);
}

/// An error reply is one line, and Redis ends a name at its first NUL.
std::string in_reply(const std::string& text) {
  std::string line = text.substr(0, text.find('\0'));
  std::replace(line.begin(), line.end(), '\r', ' ');
  std::replace(line.begin(), line.end(), '\n', ' ');
  return line;
}

std::string set_failure(const std::string& name, std::string_view reason) {
  return fmt::format("ERR CONFIG SET failed (possibly related to argument '{}') - {}", name,
                     reason);
}

/// CONFIG SET ignores letter case, but like Redis does not take "_" for "-".
const SettingRow* row_for_config_set(const SettingRows& rows, std::string_view name) {
  const auto* row = find_row(rows, name);
  const auto lowered = ascii_lowered(name);
  return row != nullptr && (lowered == ascii_lowered(row->name) || lowered == row->alias) ? row
                                                                                          : nullptr;
}

std::optional<std::string> lack_of_descriptors(const Configuration::State& state,
                                               const Settings& changed) {
  if (changed.maxclients <= state.settings->maxclients) return std::nullopt;
  const uint64_t most = DescriptorBudget(state.most_open_files(), changed).most_clients();
  if (changed.maxclients <= most) return std::nullopt;
  return fmt::format(
      "The operating system is not able to handle the specified number of clients, try with {}",
      most);
}

/// Reading a pipe a second time would block, or find it empty.
std::string read_again(const std::string& path) {
  if (std::filesystem::is_other(std::filesystem::status(path))) {
    throw ConfigError(path + ": not a regular file");
  }
  return read_small_file(path);
}

/// What a rewritten file should say: the settings in force, but for edits that await a restart.
Settings settings_to_write(const Configuration::State& state, const ParsedConfig& file) {
  Settings wanted = file.settings;
  if (file.values.empty()) wanted.namespaces = state.settings->namespaces;
  const auto in_force = spelled_values(*state.settings);
  const auto at_start = spelled_values(state.file_at_start);
  for (const auto& row : all_rows(wanted)) {
    const auto value = value_in(in_force, row.name);
    const bool awaits_restart = row.change == SettingChange::at_start && !file.values.empty() &&
                                row.spell(wanted) != value_in(at_start, row.name);
    if (value && !awaits_restart) row.assign(*value, wanted, state.total_memory, row.name);
  }
  return wanted;
}

void note_namespace_changes(const Settings& running, const Settings& file,
                            std::vector<std::string>& notes) {
  const auto note_missing = [&](const Settings& from, const Settings& in, std::string_view verb) {
    for (const auto& space : from.namespaces) {
      if (std::none_of(in.namespaces.begin(), in.namespaces.end(),
                       [&](const auto& other) { return other.name == space.name; })) {
        notes.push_back(
            fmt::format("namespace '{}' was {}, which takes a restart", space.name, verb));
      }
    }
  };
  note_missing(file, running, "added");
  note_missing(running, file, "removed");
}

/// Applies to `settings` each value in which `file` differs from the file as last seen.
std::vector<std::string> apply_edits(const Configuration::State& state, const Settings& file,
                                     Settings& settings) {
  std::vector<std::string> notes;
  const auto before = spelled_values(state.file_last_seen);
  const auto now = spelled_values(file);
  for (const auto& row : all_rows(settings)) {
    const auto value = value_in(now, row.name);
    if (!value || *value == row.spell(settings)) continue;
    const bool edited = value != value_in(before, row.name);
    const auto pinned = std::find_if(state.overrides.rbegin(), state.overrides.rend(),
                                     [&](const auto& given) { return given.name == row.name; });
    if (pinned != state.overrides.rend()) {
      if (!edited) continue;
      notes.push_back(
          fmt::format("{} changed in the file, but {} beats it", row.name, pinned->origin));
    } else if (row.change == SettingChange::at_start) {
      notes.push_back(row.name + " changed in the file, which takes a restart");
    } else if (edited) {
      row.assign(*value, settings, state.total_memory, row.name);
      notes.push_back(row.secret ? row.name + " changed"
                                 : row.name + " is now " + quoted_for_message(*value));
    } else {
      notes.push_back(row.name + " keeps the value from CONFIG SET");
    }
  }
  note_namespace_changes(settings, file, notes);
  return notes;
}

}  // namespace

std::optional<std::string> Configuration::State::fit_maxclients(uint32_t& maxclients,
                                                                const Settings& running) const {
  const DescriptorBudget budget(most_open_files(), running);
  if (maxclients <= budget.most_clients()) return std::nullopt;
  const std::string reason =
      fmt::format("the process may open only {} files (ulimit -n), and keeps {} for itself",
                  budget.limit(), budget.reserved());
  if (budget.most_clients() == 0) throw ConfigError("no client could connect: " + reason);
  const uint32_t wanted = std::exchange(maxclients, static_cast<uint32_t>(budget.most_clients()));
  return fmt::format("maxclients is {} instead of {}: {}", maxclients, wanted, reason);
}

Configuration::Configuration(std::unique_ptr<State> state) : state_(std::move(state)) {}
Configuration::Configuration(Configuration&&) noexcept = default;
Configuration& Configuration::operator=(Configuration&&) noexcept = default;
Configuration::~Configuration() = default;

std::shared_ptr<const Settings> Configuration::settings() const { return state_->settings; }
const std::string& Configuration::file() const { return state_->file; }
const std::vector<std::string>& Configuration::warnings() const { return state_->warnings; }

std::optional<std::string> Configuration::set(
    std::span<const std::pair<std::string, std::string>> pairs) {
  Settings changed = *state_->settings;
  const auto rows = all_rows(changed);
  // As in Redis, a fault in any name is reported before a fault in any value.
  std::vector<std::pair<const SettingRow*, std::string>> targets;
  for (const auto& [name, value] : pairs) {
    const auto* row = row_for_config_set(rows, name);
    if (row == nullptr) {
      return fmt::format("ERR Unknown option or number of arguments for CONFIG SET - '{}'",
                         in_reply(name));
    }
    if (row->change == SettingChange::at_start) {
      return set_failure(name, "can't set immutable config");
    }
    std::pair target(row, ascii_lowered(name) == row->alias ? std::string(row->alias) : row->name);
    if (std::count(targets.begin(), targets.end(), target) > 0) {
      return set_failure(name, "duplicate parameter");
    }
    targets.push_back(std::move(target));
  }
  const ParseRules rules{.like_config_set = true, .total_memory = state_->total_memory};
  for (size_t i = 0; i < pairs.size(); ++i) {
    const auto& [row, name] = targets[i];
    if (const auto refusal = row->value.parse(pairs[i].second, changed, rules)) {
      return set_failure(name, *refusal);
    }
    if (const auto conflict = conflict_in(changed)) return set_failure(name, *conflict);
    if (const auto refusal = lack_of_descriptors(*state_, changed))
      return set_failure(name, *refusal);
  }
  state_->settings = std::make_shared<const Settings>(std::move(changed));
  return std::nullopt;
}

std::optional<std::string> Configuration::rewrite() {
  const std::string& path = state_->file;
  if (path.empty()) return "ERR The server is running without a config file";
  try {
    const bool exists = std::filesystem::exists(path);
    DecodedFile file = decode_file(exists ? read_again(path) : "", path);
    const auto parsed = parse_config(file.text, path, state_->total_memory);
    auto wanted = settings_to_write(*state_, parsed);
    auto edited = edit_config(file.text, parsed, wanted);
    if (parse_config(edited, path, state_->total_memory).settings != wanted) {
      throw ConfigError("the new text would not read back the same, so the file is unchanged");
    }
    if (!exists || edited != file.text) {
      file.text = std::move(edited);
      replace_small_file(path, encode_file(file));
    }
    state_->file_last_seen = std::move(wanted);
    return std::nullopt;
  } catch (const std::system_error& error) {
    return "ERR Rewriting config file: " + error.code().message();
  } catch (const ConfigError& error) {
    return "ERR Rewriting config file: " + in_reply(error.what());
  }
}

ReloadOutcome Configuration::reload() {
  const std::string& path = state_->file;
  if (path.empty()) return {.error = "the server is running without a config file"};
  try {
    const auto text = decode_file(read_again(path), path).text;
    // A file caught while it is being saved must not clear the password and the limits.
    if (without_padding(text).empty()) return {.error = path + ": the file is empty"};
    auto file = parse_config(text, path, state_->total_memory).settings;
    Settings changed = *state_->settings;
    const auto lowering = state_->fit_maxclients(file.maxclients, changed);
    auto notes = apply_edits(*state_, file, changed);
    if (lowering && changed.maxclients == file.maxclients) notes.push_back(*lowering);
    if (const auto conflict = conflict_in(changed)) return {.error = path + ": " + *conflict};
    state_->settings = std::make_shared<const Settings>(std::move(changed));
    state_->file_last_seen = std::move(file);
    return {.notes = std::move(notes)};
  } catch (const std::system_error& error) {
    return {.error = fmt::format("cannot read {}: {}", quoted_for_message(path),
                                 error.code().message())};
  } catch (const ConfigError& error) {
    return {.error = error.what()};
  }
}

}  // namespace miniredis
