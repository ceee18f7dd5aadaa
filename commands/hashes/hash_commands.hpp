#pragma once

#include "config/settings.hpp"
#include "keyspace/core/call.hpp"
#include "store/types/hash.hpp"

namespace miniredis {

void add_hash_read_commands(CommandTable& table);
void add_hash_write_commands(CommandTable& table);

inline HashLayout hash_layout(const Call& call) {
  return {.packed_fields = call.settings().hash_max_listpack_entries,
          .packed_length = call.settings().hash_max_listpack_value,
          .seed = call.hash_seed()};
}

/// The slot must fit a hash.
inline std::optional<PackedItem> hash_field(const Slot& slot, std::string_view field) {
  return slot.exists() ? slot.as<Hash>()->get(field) : std::nullopt;
}

}  // namespace miniredis
