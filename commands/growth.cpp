#include "commands/growth.hpp"

#include <algorithm>

#include "keyspace/core/admission.hpp"
#include "store/entries.hpp"

namespace miniredis {

Status reserve_for_arguments(Call& call, const Slot& slot) {
  if (!call.is_memory_limited()) return {};
  return call.reserve(slot, Admission::guess_for_key + Admission::guess_for_words(call.words()));
}

size_t growth_as_value(const Slot& slot, const Value& value, bool has_deadline) {
  const size_t wanted = Entries::bytes_for_value(slot.key().size(), value, has_deadline);
  return wanted - std::min(wanted, slot.bytes());
}

Status store_result(Call& call, std::string_view key, std::unique_ptr<Value> result,
                    std::string_view event) {
  Slot slot = call.write(key);
  if (result->empty()) {
    slot.erase();
    return {};
  }
  if (const Status room = call.reserve(slot, growth_as_value(slot, *result, false)); !room)
    return room;
  const Change change = Change::to(result->type(), event);
  slot.set(std::move(result), no_deadline, change);
  return {};
}

}  // namespace miniredis
