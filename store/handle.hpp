#pragma once

#include <cstddef>
#include <cstdint>

namespace miniredis {

/// Names an entry by its page and cell. Handles are reused, and change when an entry moves.
enum class Handle : uint32_t {};

constexpr unsigned cell_bits = 12;
constexpr uint32_t max_cells_per_page = 1U << cell_bits;
constexpr Handle no_handle{UINT32_MAX};

constexpr Handle make_handle(uint32_t page, uint32_t cell) {
  return Handle{page << cell_bits | cell};
}
constexpr uint32_t page_of(Handle handle) { return static_cast<uint32_t>(handle) >> cell_bits; }
constexpr uint32_t cell_of(Handle handle) {
  return static_cast<uint32_t>(handle) & (max_cells_per_page - 1);
}

/// A namespace's number. Namespace 0 holds the keys that no configured namespace claims.
using NamespaceId = uint8_t;
constexpr size_t namespace_id_count = 32;

/// Bit n stands for namespace n.
using NamespaceSet = uint32_t;
constexpr NamespaceSet namespace_bit(NamespaceId name_space) {
  return NamespaceSet{1} << name_space;
}

/// All entries of a page share a group, so that eviction can sample the eligible keys alone.
struct Group {
  NamespaceId name_space : 7 = 0;
  bool has_deadline : 1 = false;

  constexpr size_t number() const { return size_t{name_space} * 2 + (has_deadline ? 1 : 0); }
  friend constexpr bool operator==(Group, Group) = default;
};
constexpr size_t max_groups = namespace_id_count * 2;

/// Milliseconds on the monotonic clock, unless a name says "unix".
using Millis = int64_t;
constexpr Millis no_deadline = INT64_MIN;

}  // namespace miniredis
