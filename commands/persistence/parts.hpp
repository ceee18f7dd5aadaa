#pragma once

#include "store/snapshot/value_layouts.hpp"

namespace miniredis {

class CommandTable;
struct Settings;

ValueLayouts value_layouts(const Settings& settings, uint64_t hash_seed);

void add_dump_commands(CommandTable& table);

}  // namespace miniredis
