#include "commands/families.hpp"

namespace miniredis {

void add_set_commands(CommandTable& /*table*/) {}

}  // namespace miniredis
