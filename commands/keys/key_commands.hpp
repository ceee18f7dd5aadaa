#pragma once

#include "keyspace/core/call.hpp"

namespace miniredis {

void add_existence_commands(CommandTable& table);
void add_expiry_commands(CommandTable& table);
void add_moving_commands(CommandTable& table);
void add_listing_commands(CommandTable& table);
void add_object_command(CommandTable& table);
void add_database_commands(CommandTable& table);

/// The number of a database that exists.
Result<int> parse_database(Call& call, std::string_view text);

}  // namespace miniredis
