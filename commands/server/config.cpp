#include <algorithm>

#include "commands/server/server_commands.hpp"
#include "keyspace/engine.hpp"
#include "protocol/glob.hpp"

namespace miniredis {
namespace {

using namespace flag;

Status get(Call& call) {
  const Words patterns = call.words().subspan(2);
  Reply reply = call.reply();
  const Reply::Mark start = reply.mark();
  size_t count = 0;
  for (const auto& setting : list_settings(call.settings())) {
    const std::string_view name = setting.first;
    const auto match = std::ranges::find_if(patterns, [name](std::string_view pattern) {
      return glob_matches(pattern, name, LetterCase::ignored);
    });
    if (match == patterns.end()) continue;
    // A name given in full comes back in the caller's letter case.
    reply.bulk(equals_ignoring_case(*match, name) ? *match : name);
    reply.bulk(setting.second);
    ++count;
  }
  reply.map_at(start, count);
  return {};
}

Status set(Call& call) {
  if (call.size() % 2 != 0) return errors::syntax;
  SettingPairs pairs;
  for (size_t i = 2; i < call.size(); i += 2) pairs.emplace_back(call.arg(i), call.arg(i + 1));
  if (auto error = call.engine().host().change_settings(std::move(pairs)))
    return call.fail(std::move(*error));
  call.reply().ok();
  return {};
}

Status rewrite(Call& call) {
  if (auto error = call.engine().host().rewrite_settings()) return call.fail(std::move(*error));
  call.reply().ok();
  return {};
}

Status resetstat(Call& call) {
  call.engine().reset_statistics();
  call.reply().ok();
  return {};
}

/// By its spelling, so that a misspelt name, or one that only Redis has, gives nothing away either.
bool follows_secret_name(Words words, size_t position) {
  const std::string name = lowercase(words[position - 1].substr(0, 64));
  return std::ranges::any_of(std::initializer_list<std::string_view>{"pass", "auth", "secret"},
                             [&](auto part) { return name.find(part) != std::string::npos; });
}

constexpr uint32_t config_flags = admin | no_script | any_time;

constexpr Command config_subcommands[] = {
    {.name = "get",
     .arity = at_least(3),
     .flags = config_flags,
     .run = get,
     .usage = "parameter [parameter ...]",
     .summary = "Returns the settings whose names match a pattern."},
    {.name = "set",
     .arity = at_least(4),
     .flags = config_flags,
     .routing = {Reach::shared_settings},
     .run = set,
     .usage = "parameter value [parameter value ...]",
     .summary = "Changes settings: all of those given, or none.",
     .tips = tip::on_all_nodes,
     .is_secret = follows_secret_name},
    {.name = "rewrite",
     .arity = exactly(2),
     .flags = config_flags,
     .run = rewrite,
     .summary = "Writes the settings in force to the config file."},
    {.name = "resetstat",
     .arity = exactly(2),
     .flags = config_flags,
     .run = resetstat,
     .summary = "Clears the counters that INFO shows."},
    help_row,
};

constexpr Command config_rows[] = {
    {.name = "config",
     .arity = at_least(2),
     .summary = "Reads and changes settings.",
     .subcommands = config_subcommands},
};

}  // namespace

void add_config_commands(CommandTable& table) { table.add("server", config_rows); }

}  // namespace miniredis
