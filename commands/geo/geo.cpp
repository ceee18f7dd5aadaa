#include "commands/families.hpp"

namespace miniredis {

void add_geo_commands(CommandTable& /*table*/) {}

}  // namespace miniredis
