#include "commands/families.hpp"
#include "commands/sets/set_commands.hpp"

namespace miniredis {

void add_set_commands(CommandTable& table) {
  add_set_member_commands(table);
  add_set_algebra_commands(table);
}

}  // namespace miniredis
