#include "commands/growth.hpp"

#include <algorithm>

#include "keyspace/core/admission.hpp"
#include "store/entries.hpp"

namespace miniredis {

Status reserve_for_arguments(Call& call, const Slot& slot) {
  if (!call.is_memory_limited()) return {};
  return call.reserve(slot, Admission::guess_for_key + Admission::guess_for_words(call.words()) +
                                slot.growth_if_expanded());
}

size_t growth_as_value(const Slot& slot, const Value& value, bool has_deadline) {
  const size_t wanted = Entries::bytes_for_value(slot.key().size(), value, has_deadline);
  return wanted - std::min(wanted, slot.bytes());
}

Status reserve_for_result_like(Call& call, std::string_view key, size_t bytes) {
  constexpr size_t smallest_worth_asking = size_t{1} << 20;
  if (bytes < smallest_worth_asking || !call.is_memory_limited()) return {};
  Pace::expect(Pace::work_for_bytes(bytes));
  const Slot slot = call.look(key);
  // A new collection can be denser than one that has seen many changes.
  const size_t least = bytes / 3 * 2;
  return call.reserve(slot, least - std::min(least, slot.bytes()));
}

}  // namespace miniredis
