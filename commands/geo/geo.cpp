#include "commands/families.hpp"
#include "commands/geo/geo_commands.hpp"

namespace miniredis {

void add_geo_commands(CommandTable& table) {
  add_geo_position_commands(table);
  add_geo_search_commands(table);
}

}  // namespace miniredis
