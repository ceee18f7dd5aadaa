#pragma once

#include <array>
#include <cstdint>
#include <optional>

#include "store/handle.hpp"

namespace miniredis {

class Call;

/// The bytes that a command would add, less those that it would free.
struct NetGrowth {
  int64_t total = 0;
  std::array<int64_t, namespace_id_count> by_namespace{};

  NetGrowth() = default;
  NetGrowth(NamespaceId name_space, size_t added, size_t freed = 0) {
    add(name_space, added, freed);
  }

  void add(NamespaceId name_space, size_t added, size_t freed = 0) {
    const int64_t bytes = static_cast<int64_t>(added) - static_cast<int64_t>(freed);
    by_namespace[name_space] += bytes;
    total += bytes;
  }

  bool adds_nothing() const {
    for (const int64_t bytes : by_namespace) {
      if (bytes > 0) return false;
    }
    return true;
  }
};

/// How a command may run on a full server: see `Margin`.
struct RoomRule {
  /// Looks at the keys as they are and changes nothing, whatever the arguments. It gives nothing
  /// for a call that simply adds data. It is called only near a limit.
  std::optional<NetGrowth> (*net_growth)(const Call&) = nullptr;
  /// The command only moves or consumes data. `net_growth` always answers, and is all the
  /// reservation that it needs.
  bool moves = false;
};

constexpr RoomRule moving(decltype(RoomRule::net_growth) net_growth) { return {net_growth, true}; }
constexpr RoomRule replacing(decltype(RoomRule::net_growth) net_growth) { return {net_growth}; }

}  // namespace miniredis
