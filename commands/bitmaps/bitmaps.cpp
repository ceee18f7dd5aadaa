#include "commands/families.hpp"

namespace miniredis {

void add_bitmap_commands(CommandTable& /*table*/) {}

}  // namespace miniredis
