#include "commands/families.hpp"

namespace miniredis {

void add_list_commands(CommandTable& /*table*/) {}

}  // namespace miniredis
