#include "commands/families.hpp"

namespace miniredis {

void add_hyperloglog_commands(CommandTable& /*table*/) {}

}  // namespace miniredis
