#include "commands/persistence/parts.hpp"

#include "commands/families.hpp"
#include "config/settings.hpp"

namespace miniredis {

ValueLayouts value_layouts(const Settings& settings, uint64_t hash_seed) {
  return {.hash_packed_fields = settings.hash_max_listpack_entries,
          .hash_packed_length = settings.hash_max_listpack_value,
          .set_sorted_integers = settings.set_max_intset_entries,
          .zset_packed_members = settings.zset_max_listpack_entries,
          .zset_packed_length = settings.zset_max_listpack_value,
          .list_node_limit = settings.list_max_listpack_size,
          .hash_seed = hash_seed};
}

std::string snapshot_path(const Settings& settings) {
  return settings.dir + "/" + settings.dbfilename;
}

void add_persistence_commands(CommandTable& table) {
  add_dump_commands(table);
  add_function_dump_commands(table);
  add_saving_commands(table);
}

}  // namespace miniredis
