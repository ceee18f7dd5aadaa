#pragma once

#include <string_view>

namespace miniredis {

class CommandTable;
struct KnownCommand;

void add_config_commands(CommandTable& table);
void add_info_command(CommandTable& table);
void add_command_commands(CommandTable& table);
void add_memory_commands(CommandTable& table);
void add_slowlog_commands(CommandTable& table);
void add_latency_commands(CommandTable& table);
void add_left_out_commands(CommandTable& table);

/// Finds "get" or "config|get", in any letter case. Null if there is none.
KnownCommand* find_by_full_name(const CommandTable& table, std::string_view name);

}  // namespace miniredis
