#include "store/eviction/hit_density.hpp"

#include <cmath>
#include <span>

namespace miniredis {
namespace {

/// A class's rate leans toward that of all classes, as if this many more keys had shown that rate.
constexpr double prior_keys = 32;

/// The least that a key is expected to earn while its age doubles, in hits per step of its class.
constexpr double hope_per_class = 0.05;

/// The share of the comparison between predicted and seen hits that outlasts a relearning.
constexpr double trust_memory = 0.75;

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

/// The best ratio of hits to time for a key that is held through the first few of these bands.
double best_density(std::span<const Passage> passages) {
  double waiting = 1;
  double ticks = 0;
  double best = 0;
  for (const Passage& passage : passages) {
    ticks += waiting * passage.ticks;
    waiting *= 1 - passage.hit_chance;
    best = std::max(best, (1 - waiting) / ticks);
  }
  return best;
}

/// A count that has all but vanished is dropped before it turns into a slow subnormal.
double faded(double count, double factor) { return count < 1e-6 ? 0 : count * factor; }

}  // namespace

void HitDensity::fade(double factor) {
  for (auto& row : cells_) {
    for (Cell& cell : row) cell = {faded(cell.hits, factor), faded(cell.ticks, factor)};
  }
}

void HitDensity::relearn(Tick resolution) {
  const size_t first = band_of(resolution);  // It stands for all younger bands too.
  size_t end = first;                        // No band from here on has had a hit.
  std::array<std::array<Passage, bands>, classes> passages{};
  for (size_t band = first; band < bands; ++band) {
    const size_t from = band == first ? 0 : band;
    const std::array<double, classes> rates = hit_rates(from, band);
    if (rates[0] > 0) end = band + 1;
    for (unsigned reuse = 0; reuse < classes; ++reuse) {
      passages[reuse][band] = passage_at(rates[reuse], start_of(band + 1) - start_of(from));
    }
    std::fill_n(&first_hit_rates_[from], band + 1 - from, static_cast<float>(rates[0]));
  }

  const double trust = trust_in_new_keys();
  for (unsigned reuse = 0; reuse < classes; ++reuse) {
    auto& densities = densities_[reuse];
    for (size_t band = first; band < bands; ++band) {
      const double learned =
          best_density(std::span(passages[reuse]).subspan(band, end - std::min(band, end)));
      const double hoped = hope_per_class * reuse / start_of(band + 1);
      densities[band] = static_cast<float>(reuse == 0 ? learned * trust : std::max(learned, hoped));
    }
    std::fill_n(densities.begin(), first, densities[first]);
  }
}

std::array<double, HitDensity::classes> HitDensity::hit_rates(size_t from, size_t to) const {
  std::array<Cell, classes> own{};
  Cell all;
  for (unsigned reuse = 0; reuse < classes; ++reuse) {
    for (size_t band = from; band <= to; ++band) {
      own[reuse].hits += cells_[reuse][band].hits;
      own[reuse].ticks += cells_[reuse][band].ticks;
    }
    all.hits += own[reuse].hits;
    all.ticks += own[reuse].ticks;
  }

  std::array<double, classes> rates{};
  if (all.hits == 0) return rates;
  const double width = start_of(to + 1) - start_of(from);
  const double prior_ticks = prior_keys * width;
  const double prior_hits = prior_ticks * all.hits / (all.ticks + width);
  for (unsigned reuse = 0; reuse < classes; ++reuse) {
    rates[reuse] = (own[reuse].hits + prior_hits) / (own[reuse].ticks + prior_ticks);
  }
  return rates;
}

double HitDensity::trust_in_new_keys() {
  const double fulfilled = std::min(1.0, (recent_first_hits_ + 1) / (expected_first_hits_ + 1));
  recent_first_hits_ = faded(recent_first_hits_, trust_memory);
  expected_first_hits_ = faded(expected_first_hits_, trust_memory);
  return fulfilled * fulfilled;
}

double HitDensity::start_of(size_t band) {
  const size_t shift = std::max<size_t>(band >> band_bits, 1) - 1;
  return static_cast<double>((band - (shift << band_bits)) << shift);
}

}  // namespace miniredis
