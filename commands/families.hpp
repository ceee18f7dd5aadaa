#pragma once

namespace miniredis {

class CommandTable;

void add_all_commands(CommandTable& table);

/// Each folder under commands/ adds its own rows.
void add_string_commands(CommandTable& table);
void add_key_commands(CommandTable& table);
void add_list_commands(CommandTable& table);
void add_hash_commands(CommandTable& table);
void add_set_commands(CommandTable& table);
void add_sorted_set_commands(CommandTable& table);
void add_geo_commands(CommandTable& table);
void add_stream_commands(CommandTable& table);
void add_bitmap_commands(CommandTable& table);
void add_hyperloglog_commands(CommandTable& table);
void add_sort_commands(CommandTable& table);
void add_pubsub_commands(CommandTable& table);
void add_scripting_commands(CommandTable& table);
void add_transaction_commands(CommandTable& table);
void add_connection_commands(CommandTable& table);
void add_persistence_commands(CommandTable& table);
void add_server_commands(CommandTable& table);
void add_cluster_commands(CommandTable& table);
void add_import_commands(CommandTable& table);

}  // namespace miniredis
