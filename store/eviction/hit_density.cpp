#include "store/eviction/hit_density.hpp"

#include <cmath>

namespace miniredis {
namespace {

/// A class's rate leans toward that of all classes, as if this many more keys had shown that rate.
constexpr double prior_keys = 32;

/// What becomes of a key that enters a band of ages.
struct Passage {
  double hit_chance = 0;
  double ticks = 0;  ///< Until it is hit or leaves the band.
};

Passage passage_at(double rate, double width) {
  if (rate <= 0) return {0, width};
  const double hit_chance = -std::expm1(-rate * width);
  return {hit_chance, hit_chance / rate};
}

}  // namespace

void HitDensity::fade(double factor) {
  // Counts that have all but vanished are dropped before they turn into slow subnormals.
  const auto faded = [&](double count) { return count < 1e-6 ? 0 : count * factor; };
  for (auto& row : cells_) {
    for (Cell& cell : row) cell = {faded(cell.hits), faded(cell.ticks)};
  }
}

void HitDensity::relearn(Tick resolution) {
  const size_t first = band_of(resolution);  // It stands for all younger bands too.
  size_t end = first + 1;                    // No later band has had a hit.
  std::array<std::array<Passage, bands>, classes> passages{};
  for (size_t band = first; band < bands; ++band) {
    const size_t from = band == first ? 0 : band;
    std::array<Cell, classes> own{};
    Cell all;
    for (unsigned reuse = 0; reuse < classes; ++reuse) {
      for (size_t part = from; part <= band; ++part) {
        own[reuse].hits += cells_[reuse][part].hits;
        own[reuse].ticks += cells_[reuse][part].ticks;
      }
      all.hits += own[reuse].hits;
      all.ticks += own[reuse].ticks;
    }
    if (all.hits > 0) end = band + 1;

    const double width = start_of(band + 1) - start_of(from);
    const double prior_ticks = prior_keys * width;
    const double common_rate = all.hits / (all.ticks + width);
    for (unsigned reuse = 0; reuse < classes; ++reuse) {
      const double rate =
          (own[reuse].hits + common_rate * prior_ticks) / (own[reuse].ticks + prior_ticks);
      passages[reuse][band] = passage_at(rate, width);
    }
  }

  for (unsigned reuse = 0; reuse < classes; ++reuse) {
    auto& densities = densities_[reuse];
    densities.fill(0);
    for (size_t band = first; band < end; ++band) {
      double waiting = 1;
      double ticks = 0;
      double best = 0;
      for (size_t last = band; last < end; ++last) {
        ticks += waiting * passages[reuse][last].ticks;
        waiting *= 1 - passages[reuse][last].hit_chance;
        best = std::max(best, (1 - waiting) / ticks);
      }
      densities[band] = static_cast<float>(best);
    }
    std::fill_n(densities.begin(), first, densities[first]);
  }
}

double HitDensity::start_of(size_t band) {
  const size_t shift = std::max<size_t>(band >> band_bits, 1) - 1;
  return static_cast<double>((band - (shift << band_bits)) << shift);
}

}  // namespace miniredis
