// Flags follow the file's rules for spelling, take empty values ("--save=") and include names that
// only the file defines (--namespace.jobs.maxmemory), so they are matched against the table here
// and not declared to an option parser. They also take redis-server's forms, which compose files
// are full of: `--save 60 1`, and "--maxmemory 64mb" as one argument.

#include "config/command_line.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cctype>

#include "config/error.hpp"
#include "config/redis_conf.hpp"
#include "config/spelling.hpp"

namespace miniredis {
namespace {

std::string usage() {
  std::string text = R"(miniredis: a Redis-compatible in-memory cache

Usage: miniredis [FILE] [--SETTING VALUE]...

  FILE, --config FILE       Read settings from this TOML file.
  --import-redis-conf FILE  Print a redis.conf as TOML, and exit.
  -h, --help                Print this help, and exit.
  -v, --version             Print the version, and exit.

Each setting is also a key of the file and a variable such as MINIREDIS_MAXMEMORY_POLICY.
Flags beat variables, which beat the file. The settings, with their defaults:

)";
  const Settings defaults;
  for (const auto& row : settings_table()) {
    const auto value = row.spell(defaults);
    text +=
        fmt::format("  --{} {}\n      {}\n", row.name, value.empty() ? "\"\"" : value, row.help);
  }
  return text;
}

void add_flag(CommandLine& command_line, std::string name, std::string value) {
  if (name == "config") {
    command_line.file = value;
  } else if (name == "import-redis-conf") {
    command_line.redis_conf = value;
  } else {
    const auto* row = find_row(settings_table(), name);
    if (row != nullptr) name = row->name;
    const auto earlier = std::ranges::find(command_line.overrides, name, &SettingOverride::name);
    if (earlier != command_line.overrides.end()) {
      if (row != nullptr) value = row->repeated(earlier->value, value);
      command_line.overrides.erase(earlier);
    }
    command_line.overrides.push_back({.name = name, .value = value, .origin = "--" + name});
  }
}

std::string flag_name(std::string_view flag) {
  auto name = canonical_name(flag.substr(std::min(flag.find_first_not_of('-'), flag.size())));
  const bool known = name == "config" || name == "import-redis-conf" ||
                     name.starts_with("namespace.") || find_row(settings_table(), name) != nullptr;
  if (!known || !flag.starts_with("--")) {
    const auto nearest =
        typo_distance(name, "config") <= 2 ? "config" : nearest_row(settings_table(), name).name;
    throw ConfigError(fmt::format("unknown flag {}; the nearest is --{}, and --help lists them all",
                                  quoted_for_message(flag), nearest));
  }
  return name;
}

using CommandArguments = std::span<const std::string>;

const std::string& take_first(CommandArguments& arguments) {
  const std::string& first = arguments.front();
  arguments = arguments.subspan(1);
  return first;
}

/// False for a flag or a file. "-::1" is an item of bind.
bool is_item(const std::string& argument) {
  const bool is_short_flag = argument.size() == 2 && argument[0] == '-' &&
                             std::isalpha(static_cast<unsigned char>(argument[1])) != 0;
  return !is_short_flag && !argument.starts_with("--") && !argument.ends_with(".toml");
}

/// `attached` is what follows the name within the flag's own argument.
std::string take_value(const std::string& name, std::string_view attached, CommandArguments& rest) {
  const std::string flag = "--" + name;
  std::vector<std::string> words = attached.starts_with('=')
                                       ? std::vector{std::string(attached.substr(1))}
                                       : redis_conf_words(attached, flag);
  const auto* row = find_row(settings_table(), name);
  if (row != nullptr && row->value.has_items) {
    while (!rest.empty() && is_item(rest.front())) {
      const auto more = redis_conf_words(take_first(rest), flag);
      words.push_back(fmt::format("{}", fmt::join(more, " ")));
    }
    // This is what remains of `--save ""` once a shell or a template has dropped the quotes.
    if (words.empty() && row->name == "save") return "";
  } else if (words.size() > 1) {
    throw ConfigError(flag +
                      " takes one value: quote one with spaces, and give each flag an "
                      "argument of its own");
  } else if (words.empty() && !rest.empty()) {
    return take_first(rest);
  }
  if (words.empty()) throw ConfigError(flag + " needs a value");
  const std::string separator(1, row != nullptr ? row->value.separator : ' ');
  return fmt::format("{}", fmt::join(words, separator));
}

}  // namespace

CommandLine parse_command_line(std::span<const std::string> arguments) {
  CommandLine command_line;
  std::string last_flag;
  while (!arguments.empty()) {
    const std::string_view argument = take_first(arguments);
    if (argument == "--help" || argument == "-h") return {.text_to_print = usage()};
    if (argument == "--version" || argument == "-v") {
      return {.text_to_print = fmt::format("miniredis {}\n", miniredis_version())};
    }
    if (!argument.starts_with('-')) {
      // After a setting, a bare word is more likely the rest of its value than a file.
      if (!last_flag.empty() && last_flag != "config" && !argument.ends_with(".toml")) {
        throw ConfigError(fmt::format(
            "--{} takes one argument: quote a value with spaces, and give a file with --config",
            last_flag));
      }
      command_line.file = argument;
      continue;
    }
    // Whatever follows the name may be a password, and stays out of every message.
    const auto flag = argument.substr(0, argument.find_first_of("= \t\r\n"));
    last_flag = flag_name(flag);
    add_flag(command_line, last_flag,
             take_value(last_flag, argument.substr(flag.size()), arguments));
  }
  return command_line;
}

}  // namespace miniredis
