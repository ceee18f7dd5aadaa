#include "commands/families.hpp"
#include "commands/streams/stream_commands.hpp"

namespace miniredis {

void add_stream_commands(CommandTable& table) {
  add_stream_write_commands(table);
  add_stream_read_commands(table);
  add_stream_group_commands(table);
  add_stream_pending_commands(table);
  add_stream_claim_commands(table);
  add_stream_info_commands(table);
}

}  // namespace miniredis
