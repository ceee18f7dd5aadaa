#pragma once

#include <cstddef>
#include <cstdint>

namespace miniredis {

/// The settings that shape a collection, for those that are built from a snapshot or a payload.
struct ValueLayouts {
  size_t hash_packed_fields = 512;
  size_t hash_packed_length = 64;
  size_t set_sorted_integers = 512;
  size_t zset_packed_members = 128;
  size_t zset_packed_length = 64;
  int list_node_limit = -2;
  uint64_t hash_seed = 0;
};

}  // namespace miniredis
