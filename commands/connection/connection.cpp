#include "commands/families.hpp"

namespace miniredis {

void add_connection_commands(CommandTable& /*table*/) {}

}  // namespace miniredis
