#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>

/// HyperLogLog sketches, kept in strings in Redis's format so that either server reads the other's.
///
///     "HYLL" | encoding (1 B) | unused (3 B) | count (8 B, top bit set if stale) | registers
///
/// Dense (encoding 0) is 16,384 registers of six bits, lowest bit first. Sparse (1) is runs:
///
///     00nnnnnn            n + 1 zeros
///     01nnnnnn nnnnnnnn   n + 1 zeros
///     1vvvvvnn            n + 1 registers that hold v + 1
///
/// Clients can store any bytes, so the runs are checked whenever they are read.
namespace miniredis::hll {

constexpr size_t register_count = 16384;
constexpr size_t header_bytes = 16;
constexpr size_t dense_bytes = header_bytes + register_count * 6 / 8;

using Registers = std::array<uint8_t, register_count>;

/// What an element says: that this register is at least this rank.
struct Observation {
  size_t index = 0;
  uint8_t rank = 0;
};

enum class Outcome : uint8_t { unchanged, raised, corrupt };

Observation observe(std::string_view element);
std::string empty_sketch();

/// Checks the header and a dense sketch's size. All that follows takes only what passes this.
bool is_sketch(std::string_view bytes);
bool is_dense(std::string_view sketch);

std::optional<uint64_t> cached_count(std::string_view sketch);
/// Without a count, it marks the cache as stale.
void set_cached_count(std::span<char> sketch, std::optional<uint64_t> count);

uint8_t dense_register(std::string_view sketch, size_t index);
void set_dense_register(std::span<char> sketch, size_t index, uint8_t rank);

/// A sparse sketch turns dense when it would pass `max_sparse_bytes` or a run cannot hold the rank.
Outcome raise(std::string& sketch, Observation seen, size_t max_sparse_bytes);
/// Raises each register to the sketch's. False if the sketch is corrupt, as for `make_dense`.
bool merge_into(Registers& registers, std::string_view sketch);
bool make_dense(std::string& sketch);

/// The number of distinct elements, with a standard error of 0.81%.
uint64_t estimate(const Registers& registers);

}  // namespace miniredis::hll
