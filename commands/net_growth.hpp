#pragma once

#include <optional>

#include "keyspace/core/call.hpp"

/// What the rows' `RoomRule`s share.
namespace miniredis {

/// For a key that becomes a string of this size. Nothing if that is simply more data.
std::optional<NetGrowth> net_growth_as_string(const Slot& slot, size_t size, bool has_deadline);
/// For a write into a string, up to `end`.
std::optional<NetGrowth> net_growth_within_string(const Slot& slot, size_t end);

/// For an element of so many bytes that goes from one collection to another.
NetGrowth net_growth_of_transfer(const Slot& source, const Slot& target, size_t bytes);

}  // namespace miniredis
