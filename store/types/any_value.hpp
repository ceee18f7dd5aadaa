#pragma once

#include "base/assert.hpp"
#include "store/entry.hpp"
#include "store/types/hash.hpp"
#include "store/types/list.hpp"
#include "store/types/set.hpp"
#include "store/types/sorted_set.hpp"

namespace miniredis {

/// Returns `use(const Value&)` for an entry's value, wherever that lies. It must not be a string
/// that lies in its cell.
template <class Use>
auto with_value(Entry entry, Use use) {
  if (const Value* value = entry.value()) return use(*value);
  const CellForm form = entry.cell_form();
  if (form.type == ValueType::list) return use(List(form));
  if (form.type == ValueType::set) return use(Set(form));
  if (form.type == ValueType::hash) return use(Hash(form));
  MINIREDIS_ASSERT(form.type == ValueType::zset);
  return use(SortedSet(form));
}

}  // namespace miniredis
