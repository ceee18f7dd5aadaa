// From elements to registers, and from registers to a count. The estimator is the improved one of
// Otmar Ertl, "New cardinality estimation algorithms for HyperLogLog sketches" (2017).

#include <bit>
#include <cmath>
#include <cstring>
#include <numbers>

#include "store/types/hyperloglog.hpp"

namespace miniredis::hll {
namespace {

constexpr int index_bits = std::countr_zero(register_count);
constexpr int rank_bits = 64 - index_bits;

/// Austin Appleby's MurmurHash64A. The function and its seed are part of the stored format.
uint64_t murmur_hash(std::string_view bytes) {
  static_assert(std::endian::native == std::endian::little);
  constexpr uint64_t seed = 0xadc83b19;
  constexpr uint64_t multiplier = 0xc6a4a7935bd1e995;
  const auto fold = [](uint64_t value) { return value ^ value >> 47; };

  uint64_t hash = seed ^ bytes.size() * multiplier;
  for (; bytes.size() >= 8; bytes.remove_prefix(8)) {
    uint64_t word = 0;
    std::memcpy(&word, bytes.data(), 8);
    hash = (hash ^ fold(word * multiplier) * multiplier) * multiplier;
  }
  if (!bytes.empty()) {
    uint64_t rest = 0;
    std::memcpy(&rest, bytes.data(), bytes.size());
    hash = (hash ^ rest) * multiplier;
  }
  return fold(fold(hash) * multiplier);
}

/// The paper's correction for a share `x` < 1 of empty registers: x + the sum of x^(2^k) 2^(k-1).
double sigma(double x) {
  double sum = x;
  double previous = -1;
  for (int k = 1; sum != previous; ++k) {
    previous = sum;
    x *= x;
    sum += std::ldexp(x, k - 1);
  }
  return sum;
}

/// Its correction for a share `x` of registers that are not full.
double tau(double x) {
  if (x == 0) return 0;
  double sum = 1 - x;
  double previous = -1;
  for (int k = 1; sum != previous; ++k) {
    previous = sum;
    x = std::sqrt(x);
    sum -= std::ldexp((1 - x) * (1 - x), -k);
  }
  return sum / 3;
}

/// How many registers hold each rank.
std::array<uint32_t, 64> histogram_of(const Registers& registers) {
  // Neighbours are often equal. With a tally each, they do not wait for one another's increments.
  constexpr size_t lanes = 4;
  std::array<std::array<uint32_t, 64>, lanes> tallies{};
  std::array<uint32_t, 64> histogram{};
  for (size_t index = 0; index < register_count; index += 8) {
    uint64_t eight = 0;
    std::memcpy(&eight, &registers[index], 8);
    if (eight == 0) {
      histogram[0] += 8;
      continue;
    }
    for (size_t i = 0; i < 8; ++i) ++tallies[i % lanes][registers[index + i]];
  }
  for (const auto& tally : tallies) {
    for (size_t rank = 0; rank < tally.size(); ++rank) histogram[rank] += tally[rank];
  }
  return histogram;
}

}  // namespace

Observation observe(std::string_view element) {
  const uint64_t hash = murmur_hash(element);
  const int zeros = std::countr_zero(hash >> index_bits | uint64_t{1} << rank_bits);
  return {hash % register_count, static_cast<uint8_t>(zeros + 1)};
}

uint64_t estimate(const Registers& registers) {
  const auto histogram = histogram_of(registers);
  if (histogram[0] == register_count) return 0;
  constexpr double m = register_count;
  double weight = m * tau(1 - histogram[rank_bits + 1] / m);
  for (int rank = rank_bits; rank > 0; --rank) weight = (weight + histogram[rank]) / 2;
  weight += m * sigma(histogram[0] / m);
  // Only registers that a client wrote by hand can come near the largest integer.
  constexpr double numerator = m * m * std::numbers::log2e / 2;
  return weight * 0x1p63 <= numerator ? INT64_MAX : std::llround(numerator / weight);
}

}  // namespace miniredis::hll
