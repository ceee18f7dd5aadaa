#pragma once

#include "config/settings.hpp"
#include "keyspace/core/call.hpp"
#include "store/types/list.hpp"

namespace miniredis {

void add_list_push_commands(CommandTable& table);
void add_list_pop_commands(CommandTable& table);
void add_list_element_commands(CommandTable& table);

/// The key's list to change, made if it is missing.
inline Edit<List> edit_list(const Call& call, Slot& slot) {
  return slot.edit<List>(call.settings().list_max_listpack_size);
}

constexpr std::string_view push_event(ListEnd end) {
  return end == ListEnd::left ? "lpush" : "rpush";
}

}  // namespace miniredis
