#pragma once

#include "keyspace/core/call.hpp"

namespace miniredis {

void add_get_set_commands(CommandTable& table);
void add_counter_commands(CommandTable& table);
void add_range_commands(CommandTable& table);
void add_lcs_command(CommandTable& table);

}  // namespace miniredis
