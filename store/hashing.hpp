#pragma once

#include <cstdint>
#include <string_view>

namespace miniredis {

/// The seed is random per process, so that clients cannot choose keys that collide.
uint64_t hash_bytes(std::string_view bytes, uint64_t seed);

}  // namespace miniredis
