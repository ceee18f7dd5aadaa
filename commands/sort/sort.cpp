#include "commands/families.hpp"

namespace miniredis {

void add_sort_commands(CommandTable& /*table*/) {}

}  // namespace miniredis
