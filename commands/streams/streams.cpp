#include "commands/families.hpp"

namespace miniredis {

void add_stream_commands(CommandTable& /*table*/) {}

}  // namespace miniredis
