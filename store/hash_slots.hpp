#pragma once

#include <bitset>
#include <cstdint>
#include <string_view>

namespace miniredis {

/// A cluster divides the keys among its nodes by these.
using HashSlot = uint16_t;
constexpr size_t hash_slot_count = 16384;
using HashSlots = std::bitset<hash_slot_count>;

using HashSlotOf = HashSlot (*)(std::string_view key);

}  // namespace miniredis
