#include "commands/families.hpp"
#include "commands/lists/list_commands.hpp"

namespace miniredis {

void add_list_commands(CommandTable& table) {
  add_list_push_commands(table);
  add_list_pop_commands(table);
  add_list_element_commands(table);
}

}  // namespace miniredis
