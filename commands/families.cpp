#include "commands/families.hpp"

namespace miniredis {

void add_all_commands(CommandTable& table) {
  add_string_commands(table);
  add_key_commands(table);
  add_list_commands(table);
  add_hash_commands(table);
  add_set_commands(table);
  add_sorted_set_commands(table);
  add_geo_commands(table);
  add_stream_commands(table);
  add_bitmap_commands(table);
  add_hyperloglog_commands(table);
  add_sort_commands(table);
  add_pubsub_commands(table);
  add_scripting_commands(table);
  add_transaction_commands(table);
  add_connection_commands(table);
  add_persistence_commands(table);
  add_server_commands(table);
  add_cluster_commands(table);
  add_import_commands(table);
}

}  // namespace miniredis
