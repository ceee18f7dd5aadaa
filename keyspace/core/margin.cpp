#include "keyspace/core/margin.hpp"

#include <algorithm>

#include "config/settings.hpp"
#include "keyspace/core/policies.hpp"
#include "store/store.hpp"

namespace miniredis {
namespace {

constexpr size_t smallest_margin = size_t{256} * 1024;
/// For growth in steps that no command announces: of tables, trees and encodings.
constexpr size_t margin_held_back = size_t{32} * 1024;

size_t room_in_margin(size_t limit, size_t used) {
  if (limit == 0) return SIZE_MAX;
  const size_t ceiling = limit + Margin::above(limit) - margin_held_back;
  return ceiling - std::min(ceiling, used);
}

Tally evictable_in(const Store& store, const Settings& settings, size_t name_space) {
  return Budget::evictable(
      store.entries().namespaces()[name_space],
      policy_of(policy_setting_of(settings, static_cast<NamespaceId>(name_space))));
}

}  // namespace

size_t Margin::above(size_t limit) { return std::max(limit / 20, smallest_margin); }

size_t Margin::server_room(Counting counting) const {
  if (counting == Counting::everything)
    return room_in_margin(settings_.maxmemory, store_.used_bytes() + table_bytes_);
  Tally all;
  Tally evictable;
  for (size_t name_space = 0; name_space < store_.namespaces().count(); ++name_space) {
    all = all + store_.entries().namespaces()[name_space].total();
    evictable = evictable + evictable_in(store_, settings_, name_space);
  }
  // An evicted key takes its share of the index and the tables with it.
  const size_t overhead = store_.entries().index_bytes() + table_bytes_;
  const size_t share =
      all.keys == 0 ? 0 : static_cast<size_t>(__uint128_t{overhead} * evictable.keys / all.keys);
  const size_t going = store_.graveyard().value_bytes() + evictable.bytes + share;
  return room_in_margin(settings_.maxmemory, store_.used_bytes() + table_bytes_ - going);
}

size_t Margin::namespace_room(NamespaceId name_space, Counting counting) const {
  if (name_space == 0) return SIZE_MAX;
  const size_t going =
      counting == Counting::everything ? 0 : evictable_in(store_, settings_, name_space).bytes;
  return room_in_margin(settings_.namespaces[name_space - 1].maxmemory,
                        store_.used_bytes(name_space) - going);
}

bool Margin::allows(const NetGrowth& growth, Counting counting) const {
  for (size_t name_space = 1; name_space < store_.namespaces().count(); ++name_space) {
    const int64_t bytes = growth.by_namespace[name_space];
    if (bytes > 0 &&
        static_cast<size_t>(bytes) > namespace_room(static_cast<NamespaceId>(name_space), counting))
      return false;
  }
  return growth.total <= 0 || static_cast<size_t>(growth.total) <= server_room(counting);
}

bool Margin::allows_replacing() const {
  return settings_.maxmemory == 0 || settings_.maxmemory >= page_bytes;
}

size_t Margin::used_bytes() const { return store_.used_bytes() + table_bytes_; }

size_t Margin::room(NamespaceId name_space) const {
  return std::min(server_room(Counting::everything),
                  namespace_room(name_space, Counting::everything));
}

bool Margin::is_exceeded(size_t margins, NamespaceId name_space) const {
  const auto is_past = [margins](size_t used, size_t limit) {
    return limit != 0 && used > limit + std::min(limit, margins * above(limit));
  };
  return is_past(used_bytes(), settings_.maxmemory) ||
         (name_space != 0 &&
          is_past(store_.used_bytes(name_space), settings_.namespaces[name_space - 1].maxmemory));
}

}  // namespace miniredis
