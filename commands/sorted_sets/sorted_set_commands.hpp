#pragma once

#include "keyspace/core/call.hpp"

namespace miniredis {

void add_sorted_set_member_commands(CommandTable& table);
void add_sorted_set_range_commands(CommandTable& table);
void add_sorted_set_pop_commands(CommandTable& table);
void add_sorted_set_algebra_commands(CommandTable& table);

}  // namespace miniredis
