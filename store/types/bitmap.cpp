#include "store/types/bitmap.hpp"

#include <algorithm>
#include <bit>
#include <cstring>
#include <functional>

#include "base/pace.hpp"

namespace miniredis {
namespace {

using Word = uint64_t;
/// Long strings are handled this many bytes at a time, which compilers turn into vector code.
constexpr size_t stride = 4 * sizeof(Word);

Word load_word(const char* at) {
  Word word = 0;
  std::memcpy(&word, at, sizeof(word));
  return word;
}

uint8_t byte_at(std::string_view bytes, uint64_t index) {
  return index < bytes.size() ? static_cast<uint8_t>(bytes[index]) : 0;
}

/// The bits of one byte that lie in the range.
uint8_t mask_for(uint64_t index, BitRange range) {
  const unsigned from_first = index == range.first / 8 ? 0xffU >> (range.first % 8) : 0xffU;
  const unsigned to_last = index == range.last / 8 ? 0xffU << (7 - range.last % 8) : 0xffU;
  return static_cast<uint8_t>(from_first & to_last);
}

[[gnu::always_inline]] inline uint64_t count_by_words(std::string_view bytes) {
  const char* data = bytes.data();
  uint64_t count = 0;
  size_t at = 0;
  for (; at + stride <= bytes.size(); at += stride) {
    count += std::popcount(load_word(data + at)) + std::popcount(load_word(data + at + 8)) +
             std::popcount(load_word(data + at + 16)) + std::popcount(load_word(data + at + 24));
  }
  for (; at < bytes.size(); ++at) count += std::popcount(byte_at(bytes, at));
  return count;
}

#ifdef __x86_64__
// The instruction is not in the x86-64 baseline, so it is used only where the processor has it.
[[gnu::target("popcnt")]] uint64_t count_with_instruction(std::string_view bytes) {
  return count_by_words(bytes);
}
#endif

uint64_t count_in_bytes(std::string_view bytes) {
#ifdef __x86_64__
  if (__builtin_cpu_supports("popcnt")) return count_with_instruction(bytes);
#endif
  return count_by_words(bytes);
}

/// Moves `at` over strides that hold nothing but `filler`, staying at or before `end`.
size_t skip_filler(const char* data, size_t at, size_t end, Word filler) {
  for (; at + stride <= end; at += stride) {
    Word differences = 0;
    for (size_t i = 0; i < stride; i += sizeof(Word))
      differences |= load_word(data + at + i) ^ filler;
    if (differences != 0) break;
  }
  return at;
}

/// `source` is no longer than `target`.
template <class Combine>
void combine_into(char* __restrict target, std::string_view source, Combine combine) {
  const char* data = source.data();
  size_t at = 0;
  for (; at + stride <= source.size(); at += stride) {
    for (size_t i = at; i < at + stride; i += sizeof(Word)) {
      const Word word = combine(load_word(target + i), load_word(data + i));
      std::memcpy(target + i, &word, sizeof(word));
    }
  }
  for (; at < source.size(); ++at) target[at] = static_cast<char>(combine(target[at], data[at]));
}

/// Makes the part of the result that starts at `offset`.
void combine_block(BitOperation operation, std::span<const std::string_view> sources, size_t offset,
                   std::span<char> block) {
  const bool starts_full = operation == BitOperation::all_of || operation == BitOperation::inverse;
  std::memset(block.data(), starts_full ? 0xff : 0, block.size());
  for (const std::string_view source : sources) {
    const std::string_view part = source.substr(std::min(offset, source.size()), block.size());
    if (operation == BitOperation::all_of) {
      combine_into(block.data(), part, std::bit_and());
      std::memset(block.data() + part.size(), 0, block.size() - part.size());
    } else if (operation == BitOperation::any_of) {
      combine_into(block.data(), part, std::bit_or());
    } else {
      combine_into(block.data(), part, std::bit_xor());
    }
  }
}

}  // namespace

uint64_t read_bits(std::string_view bytes, uint64_t offset, unsigned width) {
  const uint64_t last = offset + width - 1;
  __uint128_t window = 0;
  for (uint64_t at = offset / 8; at <= last / 8; ++at) window = window << 8 | byte_at(bytes, at);
  return static_cast<uint64_t>(window >> (7 - last % 8)) & (UINT64_MAX >> (64 - width));
}

void write_bits(std::span<char> bytes, uint64_t offset, unsigned width, uint64_t value) {
  const BitRange range{offset, offset + width - 1};
  __uint128_t window = __uint128_t{value} << (7 - range.last % 8);
  for (uint64_t at = range.last / 8 + 1; at-- > offset / 8; window >>= 8) {
    const uint8_t mask = mask_for(at, range);
    bytes[at] = static_cast<char>((bytes[at] & ~mask) | (static_cast<uint8_t>(window) & mask));
  }
}

uint64_t count_set_bits(std::string_view bytes, BitRange range) {
  const uint64_t first = range.first / 8;
  const uint64_t last = range.last / 8;
  const auto count_at_edge = [&](uint64_t at) -> uint64_t {
    return std::popcount<uint8_t>(byte_at(bytes, at) & mask_for(at, range));
  };
  if (first == last) return count_at_edge(first);
  return count_at_edge(first) + count_in_bytes(bytes.substr(first + 1, last - first - 1)) +
         count_at_edge(last);
}

std::optional<uint64_t> find_bit(std::string_view bytes, BitRange range, bool wanted) {
  const Word filler = wanted ? 0 : ~Word{0};
  const uint64_t last = range.last / 8;
  for (uint64_t at = range.first / 8; at <= last;
       at = skip_filler(bytes.data(), at + 1, last, filler)) {
    const auto hits = static_cast<uint8_t>((byte_at(bytes, at) ^ filler) & mask_for(at, range));
    if (hits != 0) return at * 8 + std::countl_zero(hits);
  }
  return std::nullopt;
}

void combine_bits(BitOperation operation, std::span<const std::string_view> sources,
                  std::span<char> result) {
  // A block of the result stays in cache while every source passes over it.
  constexpr size_t block_bytes = size_t{16} * 1024;
  for (size_t offset = 0; offset < result.size(); offset += block_bytes) {
    combine_block(operation, sources, offset,
                  result.subspan(offset, std::min(block_bytes, result.size() - offset)));
    Pace::step(Pace::work_for_bytes(std::min(block_bytes, result.size()) * sources.size()));
  }
}

}  // namespace miniredis
