#include "commands/persistence/persistence_commands.hpp"

#include "commands/families.hpp"

namespace miniredis {

void add_persistence_commands(CommandTable& table) {
  add_dump_commands(table);
  add_function_dump_commands(table);
  add_saving_commands(table);
}

}  // namespace miniredis
