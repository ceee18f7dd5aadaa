#pragma once

#include "config/settings.hpp"
#include "keyspace/core/call.hpp"
#include "store/types/set.hpp"

namespace miniredis {

void add_set_member_commands(CommandTable& table);
void add_set_algebra_commands(CommandTable& table);

inline SetLayout set_layout(const Call& call) {
  return {.sorted_integers = call.settings().set_max_intset_entries, .seed = call.hash_seed()};
}

inline void write_set(Reply reply, const Set& set) {
  Pace::expect(set.size());
  reply.set(set.size());
  set.for_each([&](const PackedItem& member) { reply.element(member.text()); });
}

}  // namespace miniredis
