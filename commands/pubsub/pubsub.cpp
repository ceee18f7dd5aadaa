#include "commands/families.hpp"

namespace miniredis {

void add_pubsub_commands(CommandTable& /*table*/) {}

}  // namespace miniredis
