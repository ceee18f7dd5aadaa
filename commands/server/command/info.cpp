#include <utility>

#include "commands/server/command/describe.hpp"

namespace miniredis {
namespace {

using namespace flag;

constexpr std::pair<uint32_t, std::string_view> flag_names[] = {
    {writes, "write"},
    {reads, "readonly"},
    {grows, "denyoom"},
    {admin, "admin"},
    {pubsub, "pubsub"},
    {no_script, "noscript"},
    {blocks, "blocking"},
    {while_loading, "loading"},
    {while_stale, "stale"},
    {skip_monitor, "skip_monitor"},
    {skip_slowlog, "skip_slowlog"},
    {fast, "fast"},
    {before_auth, "no_auth"},
    {no_multi, "no_multi"},
    {while_busy, "allow_busy"},
};

void write_flags(Reply reply, const KnownCommand& command) {
  std::vector<std::string_view> names;
  for (const auto& [bit, name] : flag_names) {
    if (command.has(bit)) names.push_back(name);
  }
  if (command.group == "scripting" && command.keys.has_any())
    names.emplace_back("no_mandatory_keys");
  if (command.keys.is_movable()) names.emplace_back("movablekeys");
  reply.set(names.size());
  for (const std::string_view name : names) reply.simple(name);
}

/// A key spec's rule for where to begin, or for how to go on.
struct SearchRule {
  std::string_view type = "unknown";
  std::vector<std::pair<std::string_view, int>> numbers;
};

struct KeySpec {
  SearchRule begin;
  SearchRule find;
};

std::vector<KeySpec> key_specs_of(const KnownCommand& command) {
  const KeyPositions& keys = command.keys;
  std::vector<KeySpec> specs;
  const auto add_range = [&](int first, int last, int step) {
    specs.push_back(
        {{"index", {{"index", first}}},
         {"range",
          {{"lastkey", last < 0 ? last : last - first}, {"keystep", step}, {"limit", 0}}}});
  };
  if (keys.last != keys.first && treats_first_key_apart(command)) {
    add_range(keys.first, keys.first, 1);
    add_range(keys.first + keys.step, keys.last, keys.step);
  } else if (keys.first != 0) {
    add_range(keys.first, keys.last, keys.step);
  }
  if (keys.count_at != 0) {
    specs.push_back({{"index", {{"index", keys.count_at}}},
                     {"keynum", {{"keynumidx", 0}, {"firstkey", 1}, {"keystep", 1}}}});
  }
  if (keys.find_more != nullptr) specs.emplace_back();
  return specs;
}

void write_rule(Reply reply, std::string_view name, const SearchRule& rule) {
  reply.bulk(name);
  reply.map(2);
  reply.bulk("type");
  reply.bulk(rule.type);
  reply.bulk("spec");
  reply.map(rule.numbers.size());
  for (const auto& [field, number] : rule.numbers) {
    reply.bulk(field);
    reply.integer(number);
  }
}

void write_key_specs(Reply reply, const KnownCommand& command) {
  const std::vector<KeySpec> specs = key_specs_of(command);
  reply.set(specs.size());
  for (const KeySpec& spec : specs) {
    reply.map(3);
    reply.bulk("flags");
    write_key_flags(reply, command, &spec == specs.data());
    write_rule(reply, "begin_search", spec.begin);
    write_rule(reply, "find_keys", spec.find);
  }
}

}  // namespace

void write_command_info(Reply reply, const KnownCommand& command) {
  reply.array(10);
  reply.bulk(command.full_name);
  reply.integer(command.arity);
  write_flags(reply, command);
  reply.integer(command.keys.first);
  reply.integer(command.keys.last);
  reply.integer(command.keys.step);
  const std::vector<std::string_view> categories = categories_of(command);
  reply.set(categories.size());
  for (const std::string_view name : categories) reply.simple('@' + std::string(name));
  reply.set(0);  // Tips for proxies.
  write_key_specs(reply, command);
  command.children.empty() ? reply.set(0) : reply.array(command.children.size());
  for (const KnownCommand* child : command.children) write_command_info(reply, *child);
}

}  // namespace miniredis
