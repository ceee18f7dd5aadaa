#include "commands/families.hpp"
#include "commands/strings/string_commands.hpp"

namespace miniredis {

void add_string_commands(CommandTable& table) {
  add_get_set_commands(table);
  add_counter_commands(table);
  add_range_commands(table);
  add_lcs_command(table);
}

}  // namespace miniredis
