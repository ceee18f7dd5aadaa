#include "commands/families.hpp"
#include "commands/hashes/hash_commands.hpp"

namespace miniredis {

void add_hash_commands(CommandTable& table) {
  add_hash_read_commands(table);
  add_hash_write_commands(table);
}

}  // namespace miniredis
