#include <algorithm>

#include "commands/server/command/describe.hpp"
#include "commands/server/server_commands.hpp"
#include "keyspace/engine.hpp"
#include "protocol/glob.hpp"

namespace miniredis {
namespace {

/// Null stands for a name that is unknown. No names means every command.
std::vector<KnownCommand*> commands_named(const Call& call) {
  const CommandTable& table = call.commands();
  if (call.size() <= 2) return table.commands();
  std::vector<KnownCommand*> named;
  for (const std::string_view name : call.words().subspan(2))
    named.push_back(find_by_full_name(table, name));
  return named;
}

Status info(Call& call) {
  const std::vector<KnownCommand*> commands = commands_named(call);
  Reply reply = call.reply();
  const size_t start = call.session().output.size();
  reply.array(commands.size());
  for (const KnownCommand* command : commands) {
    command != nullptr ? write_command_info(reply, *command) : reply.null();
    if (reply.overflowed()) break;
    if (call.session().output.size() - start > call.settings().proto_max_bulk_len)
      return errors::string_too_long;
  }
  return {};
}

Status docs(Call& call) {
  std::vector<const KnownCommand*> distinct;
  for (const KnownCommand* command : commands_named(call)) {
    if (command != nullptr && std::ranges::count(distinct, command) == 0)
      distinct.push_back(command);
  }
  call.reply().map(distinct.size());
  for (const KnownCommand* command : distinct) {
    call.reply().bulk(command->full_name);
    write_command_docs(call.reply(), *command);
  }
  return {};
}

Status count(Call& call) {
  call.reply().count(call.engine().commands().commands().size());
  return {};
}

Status list(Call& call) {
  Arguments args = call.args_from(2);
  OneOf filter;
  if (args.more()) {
    const bool is_filter = args.left() == 3 && args.take("FILTERBY") &&
                           (args.take("MODULE", filter) || args.take("ACLCAT", filter) ||
                            args.take("PATTERN", filter));
    if (!is_filter) return errors::syntax;
  }
  const std::string wanted = args.more() ? lowercase(args.next()) : "";
  std::vector<std::string_view> names;
  for (const KnownCommand& command : call.engine().commands().all()) {
    if (filter.chosen.empty() ||
        (filter.chosen == "PATTERN" && glob_matches(wanted, command.full_name)) ||
        (filter.chosen == "ACLCAT" && std::ranges::count(categories_of(command), wanted) > 0)) {
      names.emplace_back(command.full_name);
    }
  }
  call.reply().bulk_array(names);
  return {};
}

template <bool with_flags>
Status getkeys(Call& call) {
  const Words words = call.words().subspan(2);
  const KnownCommand* command = call.engine().commands().resolve(words);
  if (command == nullptr) return Status::error("ERR Invalid command specified");
  if (!command->keys.has_any() || command->has(flag::pubsub))
    return Status::error("ERR The command has no key arguments");
  if (!command->accepts(words.size()))
    return Status::error("ERR Invalid number of arguments specified for command");
  std::vector<size_t> positions;
  command->keys.find(words, positions);
  if (positions.empty() && !command->has(flag::runs_script))
    return Status::error("ERR Invalid arguments specified for command");

  Reply reply = call.reply();
  reply.array(positions.size());
  for (const size_t position : positions) {
    if (with_flags) reply.array(2);
    reply.bulk(words[position]);
    if (!with_flags) continue;
    const auto by_options = command->key_use.by_options;
    write_simple_set(reply,
                     split_at_spaces(by_options != nullptr
                                         ? by_options(words)
                                         : use_of_key(*command, position == positions.front())));
  }
  return {};
}

constexpr Command subcommands[] = {
    {.name = "count",
     .arity = exactly(2),
     .flags = flag::any_time,
     .run = count,
     .summary = "Counts the commands."},
    {.name = "info",
     .arity = at_least(2),
     .flags = flag::any_time,
     .run = info,
     .usage = "[command-name [command-name ...]]",
     .summary = "Returns the arity, flags and key positions of commands.",
     .tips = tip::unordered},
    {.name = "docs",
     .arity = at_least(2),
     .flags = flag::any_time,
     .run = docs,
     .usage = "[command-name [command-name ...]]",
     .summary = "Returns the summary and arguments of commands.",
     .tips = tip::unordered},
    {.name = "list",
     .arity = at_least(2),
     .flags = flag::any_time,
     .run = list,
     .usage = "[FILTERBY <MODULE module-name|ACLCAT category|PATTERN pattern>]",
     .summary = "Lists the names of commands and subcommands.",
     .tips = tip::unordered},
    {.name = "getkeys",
     .arity = at_least(4),
     .flags = flag::any_time,
     .run = getkeys<false>,
     .usage = "command arg [arg ...]",
     .summary = "Picks out the keys of a command."},
    {.name = "getkeysandflags",
     .arity = at_least(4),
     .flags = flag::any_time,
     .run = getkeys<true>,
     .usage = "command arg [arg ...]",
     .summary = "Picks out the keys of a command, and how it uses each."},
    help_row,
};

constexpr Command command_rows[] = {
    {.name = "command",
     .arity = at_least(1),
     .flags = flag::any_time,
     .run = info,
     .summary = "Describes every command.",
     .subcommands = subcommands,
     .tips = tip::unordered,
     .categories = "connection"},
};

}  // namespace

KnownCommand* find_by_full_name(const CommandTable& table, std::string_view name) {
  const size_t bar = name.find('|');
  if (bar == std::string_view::npos) return table.find(name);
  const std::array words{name.substr(0, bar), name.substr(bar + 1)};
  KnownCommand* command = table.resolve(words);
  return command != table.find(words[0]) ? command : nullptr;
}

void add_command_commands(CommandTable& table) { table.add("server", command_rows); }

}  // namespace miniredis
