#include "commands/families.hpp"

namespace miniredis {

void add_server_commands(CommandTable& /*table*/) {}

}  // namespace miniredis
