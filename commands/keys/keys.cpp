#include "commands/families.hpp"
#include "commands/keys/key_commands.hpp"

namespace miniredis {

void add_key_commands(CommandTable& table) {
  add_existence_commands(table);
  add_expiry_commands(table);
  add_moving_commands(table);
  add_listing_commands(table);
  add_object_command(table);
  add_database_commands(table);
}

}  // namespace miniredis
