#include "commands/families.hpp"

namespace miniredis {

void add_scripting_commands(CommandTable& /*table*/) {}

}  // namespace miniredis
