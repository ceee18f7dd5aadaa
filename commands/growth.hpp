#pragma once

#include <memory>

#include "keyspace/core/call.hpp"

/// How the commands that write collections ask for memory. They do so once nothing else can fail,
/// so that a command that is refused evicts no key.
namespace miniredis {

/// Reserves enough for the command's arguments to join the collection under the slot's key.
Status reserve_for_arguments(Call& call, const Slot& slot);

/// How much more memory the key would take if it held this value instead.
size_t growth_as_value(const Slot& slot, const Value& value, bool has_deadline);

/// Replaces a key with a collection that was built aside, or removes it if that is empty.
Status store_result(Call& call, std::string_view key, std::unique_ptr<Value> result,
                    std::string_view event);

}  // namespace miniredis
