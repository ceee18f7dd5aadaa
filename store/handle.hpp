#pragma once

#include <cstddef>
#include <cstdint>

namespace miniredis {

/// Names an entry by its page and slot. Handles are reused, and change when an entry moves.
enum class Handle : uint32_t {};

constexpr unsigned slot_bits = 12;
constexpr uint32_t max_slots_per_page = 1U << slot_bits;
constexpr Handle no_handle{UINT32_MAX};

constexpr Handle make_handle(uint32_t page, uint32_t slot) {
  return Handle{page << slot_bits | slot};
}
constexpr uint32_t page_of(Handle handle) { return static_cast<uint32_t>(handle) >> slot_bits; }
constexpr uint32_t slot_of(Handle handle) {
  return static_cast<uint32_t>(handle) & (max_slots_per_page - 1);
}

/// A namespace's number. Space 0 holds the keys that no configured namespace claims.
using SpaceId = uint8_t;
constexpr size_t max_spaces = 32;

/// Bit n stands for space n.
using SpaceSet = uint32_t;
constexpr SpaceSet space_bit(SpaceId space) { return SpaceSet{1} << space; }

/// All entries of a page share a group, so that eviction can sample the eligible keys alone.
struct Group {
  SpaceId space : 7 = 0;
  bool has_deadline : 1 = false;

  constexpr size_t number() const { return size_t{space} * 2 + (has_deadline ? 1 : 0); }
  friend constexpr bool operator==(Group, Group) = default;
};
constexpr size_t max_groups = max_spaces * 2;

/// Milliseconds on the monotonic clock, unless a name says "unix".
using Millis = int64_t;
constexpr Millis no_deadline = INT64_MIN;

}  // namespace miniredis
