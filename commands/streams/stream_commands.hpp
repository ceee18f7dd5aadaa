#pragma once

#include "keyspace/core/call.hpp"

namespace miniredis {

void add_stream_write_commands(CommandTable& table);
void add_stream_read_commands(CommandTable& table);
void add_stream_group_commands(CommandTable& table);
void add_stream_pending_commands(CommandTable& table);
void add_stream_claim_commands(CommandTable& table);
void add_stream_info_commands(CommandTable& table);

}  // namespace miniredis
