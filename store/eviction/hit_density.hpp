#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>

#include "store/eviction/access_clock.hpp"

namespace miniredis {

/// Learns how many hits a key can be expected to earn for the time it is held, from its reuse
/// class and its age. A relative of LHD (Beckmann, Chen and Cidon, NSDI 2018).
///
/// For each class and band of ages it counts the hits, and the time that keys spent there. Their
/// ratio is the rate at which such a key is hit. A key's density is then the best ratio of
/// expected hits to expected time, over every age at which one could give up on it.
///
/// A scan is over before such counts have moved. So new keys are also marked down while they earn
/// fewer hits than predicted, and a key that has been reused is never quite worthless.
class HitDensity {
 public:
  static constexpr unsigned classes = 4;

  void count_hit(unsigned reuse, Tick age) {
    cells_[reuse][band_of(age)].hits += 1;
    recent_first_hits_ += reuse == 0 ? 1 : 0;
  }
  void count_time(unsigned reuse, Tick age, double ticks) {
    cells_[reuse][band_of(age)].ticks += ticks;
    expected_first_hits_ += reuse == 0 ? first_hit_rates_[band_of(age)] * ticks : 0;
  }

  /// Multiplies all counts, so that old behaviour gives way to new.
  void fade(double factor);

  /// Works out the densities from the counts. Ages under `resolution` are not told apart.
  void relearn(Tick resolution);

  /// Hits per tick, as of the last `relearn`.
  float density(unsigned reuse, Tick age) const { return densities_[reuse][band_of(age)]; }

 private:
  static constexpr unsigned band_bits = 1;  ///< Each doubling of age has 2^band_bits bands.
  static constexpr unsigned age_bits = 40;
  static constexpr size_t bands = size_t{age_bits - band_bits + 1} << band_bits;

  struct Cell {
    double hits = 0;
    double ticks = 0;
  };

  static size_t band_of(Tick age) {
    const uint64_t capped = std::min(static_cast<uint64_t>(age), (uint64_t{1} << age_bits) - 1);
    const auto shift = std::bit_width(capped >> band_bits | 1) - 1;
    return (static_cast<size_t>(shift) << band_bits) + (capped >> shift);
  }
  static double start_of(size_t band);

  /// Hits per tick for each class, over the bands from `from` to `to` inclusive.
  std::array<double, classes> hit_rates(size_t from, size_t to) const;
  /// From 0 to 1: how far new keys have lately lived up to their rates.
  double trust_in_new_keys();

  std::array<std::array<Cell, bands>, classes> cells_{};
  std::array<std::array<float, bands>, classes> densities_{};
  std::array<float, bands> first_hit_rates_{};  ///< Class 0's, as of the last `relearn`.
  double recent_first_hits_ = 0;
  double expected_first_hits_ = 0;
};

}  // namespace miniredis
