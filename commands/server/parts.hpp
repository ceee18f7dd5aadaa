#pragma once

namespace miniredis {

class CommandTable;

void add_config_commands(CommandTable& table);
void add_info_command(CommandTable& table);

}  // namespace miniredis
