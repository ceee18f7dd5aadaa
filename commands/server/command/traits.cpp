// What follows from a row: how its keys are used, and its ACL categories.

#include <algorithm>

#include "commands/server/command/describe.hpp"

namespace miniredis {
namespace {

/// The category that a group's commands are in, unless a row names its own.
std::string_view category_of_group(const KnownCommand& command) {
  const std::string_view group = command.group;
  if (group == "pubsub" && !command.has(flag::pubsub)) return "";
  if (group == "generic") return "keyspace";
  if (group == "sorted-set") return "sortedset";
  return group == "transactions" ? "transaction" : group;
}

}  // namespace

std::vector<std::string_view> split_at_spaces(std::string_view text) {
  std::vector<std::string_view> words;
  while (!text.empty()) {
    words.push_back(text.substr(0, text.find(' ')));
    text.remove_prefix(std::min(words.back().size() + 1, text.size()));
  }
  return words;
}

std::string_view use_of_key(const KnownCommand& command, bool is_first) {
  if (command.has(flag::pubsub)) return "not_key";
  if (command.key_use.by_options != nullptr) return "RW access update variable_flags";
  return command.use_of_key(is_first);
}

void write_simple_set(Reply reply, std::span<const std::string_view> names) {
  reply.set(names.size());
  for (const std::string_view name : names) reply.simple(name);
}

std::vector<std::string_view> categories_of(const KnownCommand& command) {
  if (command.run == nullptr) return {"slow"};
  const std::vector<std::string_view> stated =
      split_at_spaces(command.categories.empty() ? category_of_group(command) : command.categories);
  const auto is_stated = [&](std::string_view name) {
    return std::ranges::count(stated, name) > 0;
  };
  std::vector<std::string_view> categories;
  const auto add = [&](std::string_view name, bool follows = false) {
    if (follows || is_stated(name)) categories.push_back(name);
  };
  const bool administers = command.has(flag::admin) || is_stated("admin");
  add("keyspace");
  add("read", command.has(flag::reads) && !command.has(flag::runs_script));
  add("write", command.has(flag::writes));
  for (const std::string_view type : {"set", "sortedset", "list", "hash", "string", "bitmap",
                                      "hyperloglog", "geo", "stream", "pubsub"}) {
    add(type);
  }
  add("admin", administers);
  categories.emplace_back(command.has(flag::fast) ? "fast" : "slow");
  add("blocking", command.has(flag::blocks));
  add("dangerous", administers);
  for (const std::string_view subject : {"connection", "transaction", "scripting"}) add(subject);
  return categories;
}

}  // namespace miniredis
