#include "commands/server/command/describe.hpp"
#include "commands/server/command/usage.hpp"
#include "protocol/text.hpp"

namespace miniredis {
namespace {

using Type = UsageArgument::Type;

bool is_key_name(std::string_view name) {
  return name.ends_with("key") || name == "key1" || name == "key2" || name == "source" ||
         name == "destination";
}

std::string_view type_name(const UsageArgument& argument, bool has_keys) {
  if (argument.type == Type::keyword) return "pure-token";
  if (argument.type == Type::one_of) return "oneof";
  if (argument.type == Type::block) return "block";
  if (has_keys && is_key_name(argument.name)) return "key";
  return argument.name == "pattern" ? "pattern" : "string";
}

void write_arguments(Reply reply, const std::vector<UsageArgument>& arguments, bool has_keys) {
  reply.array(arguments.size());
  for (const UsageArgument& argument : arguments) {
    std::vector<std::string_view> flags;
    if (argument.is_optional) flags.emplace_back("optional");
    if (argument.repeats) flags.emplace_back("multiple");
    if (argument.repeats_token) flags.emplace_back("multiple_token");
    reply.map(2 + size_t{!argument.token.empty()} + size_t{!flags.empty()} +
              size_t{!argument.parts.empty()});
    reply.bulk("name");
    reply.bulk(lowercase(argument.name));
    reply.bulk("type");
    reply.bulk(type_name(argument, has_keys));
    if (!argument.token.empty()) {
      reply.bulk("token");
      reply.bulk(argument.token);
    }
    if (!flags.empty()) {
      reply.bulk("flags");
      reply.set(flags.size());
      for (const std::string_view name : flags) reply.simple(name);
    }
    if (!argument.parts.empty()) {
      reply.bulk("arguments");
      write_arguments(reply, argument.parts, has_keys);
    }
  }
}

}  // namespace

void write_command_docs(Reply reply, const KnownCommand& command) {
  reply.map(2 + size_t{!command.usage.empty()} + size_t{!command.children.empty()});
  reply.bulk("summary");
  reply.bulk(command.summary);
  reply.bulk("group");
  reply.bulk(command.group);
  if (!command.usage.empty()) {
    reply.bulk("arguments");
    write_arguments(reply, parse_usage(command.usage), command.keys.has_any());
  }
  if (command.children.empty()) return;
  reply.bulk("subcommands");
  reply.map(command.children.size());
  for (const KnownCommand* child : command.children) {
    reply.bulk(child->full_name);
    write_command_docs(reply, *child);
  }
}

}  // namespace miniredis
