#include "keyspace/core/table.hpp"

#include "base/assert.hpp"
#include "protocol/text.hpp"

namespace miniredis {
namespace {

constexpr size_t longest_name = 32;

bool is_named(const Command& command, std::string_view name) {
  if (command.name.size() != name.size()) return false;
  for (size_t i = 0; i < name.size(); ++i) {
    if (command.name[i] != to_lower(name[i])) return false;
  }
  return true;
}

}  // namespace

/// Where the name is, or else the empty place where it would go.
size_t CommandTable::place_for(std::string_view name) const {
  size_t place = 0;
  for (const char c : name) place = place * 37 + static_cast<size_t>(c | 0x20);
  place %= places;
  while (by_name_[place] != nullptr && !is_named(*by_name_[place], name))
    place = (place + 1) % places;
  return place;
}

void CommandTable::add(std::string_view group, std::span<const Command> rows) {
  for (const Command& row : rows) {
    KnownCommand*& command = by_name_[place_for(row.name)];
    if (command == nullptr) {
      command = &all_.emplace_back(KnownCommand{row, std::string(row.name), group});
      commands_.push_back(command);
      MINIREDIS_ASSERT(commands_.size() <= places / 2 && row.name.size() <= longest_name);
      MINIREDIS_ASSERT(row.has(flag::blocks) == (row.timeout.find != nullptr));
    }
    for (const Command& child : row.subcommands) {
      const std::string full_name = command->full_name + "|" + std::string(child.name);
      command->children.push_back(&all_.emplace_back(KnownCommand{child, full_name, group}));
    }
    for (KnownCommand* child : command->children) {
      child->flags |= command->flags & flag::inherited;
      if (child->categories.empty()) child->categories = command->categories;
    }
  }
}

KnownCommand* CommandTable::find(std::string_view name) const {
  return name.size() > longest_name ? nullptr : by_name_[place_for(name)];
}

KnownCommand* CommandTable::resolve(Words words) const {
  KnownCommand* command = find(words[0]);
  if (command == nullptr || command->children.empty() || words.size() == 1) return command;
  for (KnownCommand* child : command->children) {
    if (is_named(*child, words[1])) return child;
  }
  return nullptr;
}

}  // namespace miniredis
