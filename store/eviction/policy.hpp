#pragma once

#include <cstdint>

namespace miniredis {

/// A maxmemory policy taken apart: which keys may go, and in what order.
struct Policy {
  enum class Scope : uint8_t { no_keys, volatile_keys, all_keys };
  enum class Order : uint8_t { lru, lfu, random, adaptive, ttl };

  Scope scope = Scope::no_keys;
  Order order = Order::lru;

  friend constexpr bool operator==(Policy, Policy) = default;
};

}  // namespace miniredis
