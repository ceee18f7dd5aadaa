#pragma once

#include <string>

#include "config/settings.hpp"
#include "store/snapshot/value_layouts.hpp"

namespace miniredis {

inline ValueLayouts value_layouts(const Settings& settings, uint64_t hash_seed) {
  return {.hash_packed_fields = settings.hash_max_listpack_entries,
          .hash_packed_length = settings.hash_max_listpack_value,
          .set_sorted_integers = settings.set_max_intset_entries,
          .zset_packed_members = settings.zset_max_listpack_entries,
          .zset_packed_length = settings.zset_max_listpack_value,
          .list_node_limit = settings.list_max_listpack_size,
          .hash_seed = hash_seed};
}

inline std::string snapshot_path(const Settings& settings) {
  return settings.dir + "/" + settings.dbfilename;
}

}  // namespace miniredis
