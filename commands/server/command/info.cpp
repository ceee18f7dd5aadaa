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
    {no_async_loading, "no_async_loading"},
    {runs_script, "no_mandatory_keys"},
    {no_multi, "no_multi"},
    {while_busy, "allow_busy"},
};

void write_flags(Reply reply, const KnownCommand& command) {
  std::vector<std::string_view> names;
  for (const auto& [bit, name] : flag_names) {
    if (command.has(bit)) names.push_back(name);
  }
  if (command.keys.is_movable()) names.emplace_back("movablekeys");
  write_simple_set(reply, names);
}

/// A key spec's rule for where to begin, or for how to go on.
struct SearchRule {
  std::string_view type = "unknown";
  std::vector<std::pair<std::string_view, int>> numbers;
  std::string_view keyword;
};

struct KeySpec {
  SearchRule begin;
  SearchRule find;
  std::string_view use;
};

SearchRule range(int last, int step, int limit = 0) {
  return {"range", {{"lastkey", last}, {"keystep", step}, {"limit", limit}}};
}

std::vector<KeySpec> key_specs_of(const KnownCommand& command) {
  const KeyPositions& keys = command.keys;
  std::vector<KeySpec> specs;
  const auto add = [&](SearchRule begin, SearchRule find, std::string_view use = {}) {
    if (use.empty()) use = use_of_key(command, specs.empty());
    specs.push_back({std::move(begin), std::move(find), use});
  };
  const auto add_range = [&](int first, int last, int step) {
    add({"index", {{"index", first}}}, range(last < 0 ? last : last - first, step));
  };
  if (keys.last != keys.first && !command.key_use.others.empty()) {
    add_range(keys.first, keys.first, 1);
    add_range(keys.first + keys.step, keys.last, keys.step);
  } else if (keys.first != 0) {
    add_range(keys.first, keys.last, keys.step);
  }
  if (keys.count_at != 0) {
    add({"index", {{"index", keys.count_at}}},
        {"keynum", {{"keynumidx", 0}, {"firstkey", 1}, {"keystep", 1}}});
  }
  for (const KeySearch& search : keys.searches) {
    if (search.keyword.empty()) {
      add({}, {}, search.use);
    } else {
      add({"keyword", {{"startfrom", search.from}}, search.keyword},
          search.takes_half ? range(-1, 1, 2) : range(0, 1), search.use);
    }
  }
  return specs;
}

void write_rule(Reply reply, std::string_view name, const SearchRule& rule) {
  reply.bulk(name);
  reply.map(2);
  reply.bulk("type");
  reply.bulk(rule.type);
  reply.bulk("spec");
  reply.map(rule.numbers.size() + (rule.keyword.empty() ? 0 : 1));
  if (!rule.keyword.empty()) {
    reply.bulk("keyword");
    reply.bulk(rule.keyword);
  }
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
    write_simple_set(reply, split_at_spaces(spec.use));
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
  const std::vector<std::string_view> tips = split_at_spaces(command.tips);
  reply.set(tips.size());
  for (const std::string_view hint : tips) reply.bulk(hint);
  write_key_specs(reply, command);
  command.children.empty() ? reply.set(0) : reply.array(command.children.size());
  for (const KnownCommand* child : command.children) write_command_info(reply, *child);
}

}  // namespace miniredis
