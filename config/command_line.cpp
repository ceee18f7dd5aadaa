// Flags follow the file's rules for spelling, take empty values ("--save=") and include names that
// only the file defines (--namespace.jobs.maxmemory), so they are matched against the table here
// and not declared to an option parser.

#include "config/command_line.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "config/error.hpp"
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

void add_flag(CommandLine& command_line, std::string name, const std::string& value) {
  if (name == "config") {
    command_line.file = value;
  } else if (name == "import-redis-conf") {
    command_line.redis_conf = value;
  } else {
    if (const auto* row = find_row(settings_table(), name)) name = row->name;
    std::erase_if(command_line.overrides, [&](const auto& given) { return given.name == name; });
    command_line.overrides.push_back({.name = name, .value = value, .origin = "--" + name});
  }
}

/// The name in "--name" or "--name=value".
std::string flag_name(std::string_view argument) {
  // Whatever follows a space may be a password, and stays out of the message.
  const auto flag = argument.substr(0, argument.find_first_of("= "));
  auto name = canonical_name(flag.substr(std::min(flag.find_first_not_of('-'), flag.size())));
  const bool known = name == "config" || name == "import-redis-conf" ||
                     name.starts_with("namespace.") || find_row(settings_table(), name) != nullptr;
  if (!known || !flag.starts_with("--")) {
    const auto nearest =
        typo_distance(name, "config") <= 2 ? "config" : nearest_row(settings_table(), name).name;
    throw ConfigError(fmt::format("unknown flag {}; the nearest is --{}, and --help lists them all",
                                  quoted_for_message(flag), nearest));
  }
  if (argument.substr(flag.size()).starts_with(' ')) {
    throw ConfigError(fmt::format("--{} and its value must be two arguments", name));
  }
  return name;
}

}  // namespace

CommandLine parse_command_line(std::span<const std::string> arguments) {
  CommandLine command_line;
  std::string last_flag;
  for (size_t i = 0; i < arguments.size(); ++i) {
    const std::string& argument = arguments[i];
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
    last_flag = flag_name(argument);
    if (const size_t equals = argument.find('='); equals != std::string::npos) {
      add_flag(command_line, last_flag, argument.substr(equals + 1));
    } else if (++i < arguments.size()) {
      add_flag(command_line, last_flag, arguments[i]);
    } else {
      throw ConfigError(fmt::format("--{} needs a value", last_flag));
    }
  }
  return command_line;
}

}  // namespace miniredis
