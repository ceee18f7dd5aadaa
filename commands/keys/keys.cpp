#include "commands/families.hpp"

namespace miniredis {

void add_key_commands(CommandTable& /*table*/) {}

}  // namespace miniredis
