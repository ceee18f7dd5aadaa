#pragma once

#include <memory>

#include "commands/built.hpp"
#include "keyspace/core/call.hpp"

/// How the commands that write collections ask for memory. They do so once nothing else can fail,
/// so that a command that is refused evicts no key.
namespace miniredis {

/// Reserves enough for the command's arguments to join the collection under the slot's key.
Status reserve_for_arguments(Call& call, const Slot& slot);

/// How much more memory the key would take if it held this value instead.
size_t growth_as_value(const Slot& slot, const Value& value, bool has_deadline);

/// For a result that will be at least about as large as a value of so many bytes. It spares the
/// work and the evictions of building one that cannot fit.
Status reserve_for_result_like(Call& call, std::string_view key, size_t bytes);

/// Replaces a key with a collection that was built aside, or removes it if that is empty. Replies
/// with its size.
template <class T>
Status store_result(Call& call, std::string_view key, Built<T>& result, std::string_view event) {
  call.reply().count(result->size());
  Slot slot = call.write(key);
  if (result->empty()) {
    slot.erase();
    return {};
  }
  if (const Status room = call.reserve(slot, growth_as_value(slot, *result, false)); !room)
    return room;
  slot.set(result.take(), no_deadline, Change::to(T::kind, event));
  return {};
}

}  // namespace miniredis
