#include "commands/families.hpp"

namespace miniredis {

void add_hash_commands(CommandTable& /*table*/) {}

}  // namespace miniredis
