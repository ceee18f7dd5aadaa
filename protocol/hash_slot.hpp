#pragma once

#include <cstdint>
#include <string_view>

namespace miniredis {

/// Redis Cluster's hash slot of a key: CRC-16 of its hash tag, or of all of it, modulo 16,384.
uint16_t hash_slot_of(std::string_view key);

}  // namespace miniredis
