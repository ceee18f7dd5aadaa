#pragma once

#include <string>

#include "keyspace/core/status.hpp"
#include "store/snapshot/value_layouts.hpp"

namespace miniredis {

class CommandTable;
struct Settings;

constexpr Status bad_payload_footer =
    Status::error("ERR DUMP payload version or checksum are wrong");

ValueLayouts value_layouts(const Settings& settings, uint64_t hash_seed);
std::string snapshot_path(const Settings& settings);

void add_dump_commands(CommandTable& table);
void add_function_dump_commands(CommandTable& table);
void add_saving_commands(CommandTable& table);

}  // namespace miniredis
