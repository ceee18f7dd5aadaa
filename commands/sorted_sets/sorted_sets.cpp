#include "commands/families.hpp"
#include "commands/sorted_sets/sorted_set_commands.hpp"

namespace miniredis {

void add_sorted_set_commands(CommandTable& table) {
  add_sorted_set_member_commands(table);
  add_sorted_set_range_commands(table);
  add_sorted_set_pop_commands(table);
  add_sorted_set_algebra_commands(table);
}

}  // namespace miniredis
