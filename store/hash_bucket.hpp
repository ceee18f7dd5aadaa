#pragma once

#include <array>
#include <bit>
#include <cstdint>
#include <cstring>
#include <utility>

namespace miniredis {

/// One cache line of a `HashIndex`, which owns whatever it links to. It is either of:
///
/// - A link in a chain: a tag byte and a reference per member. Every link but the last is full.
/// - A fork, which has no members. It leads to two buckets, and one bit of a hash chooses.
template <class Ref>
struct alignas(64) HashBucket {
  static constexpr size_t places = 55 / (sizeof(Ref) + 1);
  static constexpr uint8_t count_of_fork = UINT8_MAX;

  std::array<uint8_t, places> tags{};
  uint8_t count = 0;
  std::array<Ref, places> refs{};
  HashBucket* next = nullptr;

  static HashBucket fork_to(std::array<HashBucket, 2>& halves, unsigned bit) {
    return {.tags = {static_cast<uint8_t>(bit)}, .count = count_of_fork, .next = halves.data()};
  }
  bool is_fork() const { return count == count_of_fork; }
  unsigned fork_bit() const { return tags[0]; }
  HashBucket& half_of(uint64_t hash) const { return next[hash >> fork_bit() & 1]; }

  /// A fork always leads to some members.
  bool is_empty() const { return count == 0; }

  /// Follows any forks.
  HashBucket& chain_of(uint64_t hash) {
    HashBucket* at = this;
    while (at->is_fork()) [[unlikely]] at = &at->half_of(hash);
    return *at;
  }

  // The rest is for chains.

  /// Bit n is set if member n has the tag. Compares eight tags at a time.
  uint32_t positions_of(uint8_t tag) const {
    static_assert(std::endian::native == std::endian::little && sizeof(HashBucket) == 64);
    constexpr uint64_t low_bits = 0x7f7f7f7f7f7f7f7f;
    uint32_t positions = 0;
    for (size_t first = 0; first < places; first += 8) {
      uint64_t eight = 0;
      std::memcpy(&eight, reinterpret_cast<const char*>(this) + first, 8);
      eight ^= uint64_t{0x0101010101010101} * tag;
      const uint64_t zero_bytes = ~(((eight & low_bits) + low_bits) | eight | low_bits);
      positions |= static_cast<uint32_t>(((zero_bytes >> 7) * 0x0102040810204080) >> 56) << first;
    }
    return positions & ((1U << count) - 1);
  }

  /// In members.
  size_t length() const {
    size_t members = 0;
    for (const HashBucket* at = this; at != nullptr; at = at->next) members += at->count;
    return members;
  }

  HashBucket& last() {
    HashBucket* at = this;
    while (at->next != nullptr) at = at->next;
    return *at;
  }

  /// Removes the last member, but leaves its bucket in the chain.
  std::pair<uint8_t, Ref> pop() {
    HashBucket& end = last();
    --end.count;
    return {end.tags[end.count], end.refs[end.count]};
  }

  template <class Visit>
  void visit_chain(Visit& visit) {
    for (HashBucket* at = this; at != nullptr; at = at->next) {
      for (size_t position = 0; position < at->count; ++position) visit(at->refs[position]);
    }
  }
};

}  // namespace miniredis
