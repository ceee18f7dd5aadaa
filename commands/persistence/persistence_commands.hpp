#pragma once

#include "keyspace/core/status.hpp"

namespace miniredis {

class CommandTable;

constexpr Status bad_payload_footer =
    Status::error("ERR DUMP payload version or checksum are wrong");

void add_dump_commands(CommandTable& table);
void add_function_dump_commands(CommandTable& table);
void add_saving_commands(CommandTable& table);

}  // namespace miniredis
