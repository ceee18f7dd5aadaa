#pragma once

#include <array>
#include <cstdint>
#include <string_view>

namespace miniredis {

/// What a script's first line, or a function's registration, declares.
struct ScriptFlags {
  /// In the order of `names`.
  enum Flag : uint8_t { no_writes, allow_oom, allow_stale, no_cluster, allow_cross_slot_keys };
  static constexpr std::array<std::string_view, 5> names{"no-writes", "allow-oom", "allow-stale",
                                                         "no-cluster", "allow-cross-slot-keys"};

  /// False for a script without a shebang, which is judged by the commands that it runs.
  bool are_declared = false;
  uint8_t bits = 0;

  bool has(size_t flag) const { return (bits >> flag & 1) != 0; }

  /// False if there is no such flag.
  bool add(std::string_view name) {
    for (size_t flag = 0; flag < names.size(); ++flag) {
      if (names[flag] != name) continue;
      bits |= 1U << flag;
      return true;
    }
    return false;
  }
};

}  // namespace miniredis
