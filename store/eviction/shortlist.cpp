#include "store/eviction/shortlist.hpp"

#include <algorithm>
#include <array>
#include <boost/sort/pdqsort/pdqsort.hpp>

// Comparisons of random scores defeat branch prediction, which makes std::nth_element and
// std::sort cost more than all the sampling. Both steps here are free of such branches.

namespace miniredis {
namespace {

/// Drops most of what cannot be among the lowest `length`, by a cutoff guessed from a few.
void weed(std::vector<Candidate>& candidates, size_t length) {
  std::array<Candidate, 64> pilot{};
  if (candidates.size() < 2 * std::max(pilot.size(), length)) return;
  const size_t stride = candidates.size() / pilot.size();
  for (size_t i = 0; i < pilot.size(); ++i) pilot[i] = candidates[i * stride];
  boost::sort::pdqsort_branchless(pilot.begin(), pilot.end());

  for (size_t guess = length / stride + 1; guess < pilot.size(); guess += 2) {
    const Candidate cutoff = pilot[guess];
    size_t passing = 0;
    for (const Candidate candidate : candidates) passing += candidate <= cutoff ? 1 : 0;
    if (passing < length) continue;

    size_t kept = 0;
    for (const Candidate candidate : candidates) {
      candidates[kept] = candidate;
      kept += candidate <= cutoff ? 1 : 0;
    }
    candidates.resize(kept);
    return;
  }
}

}  // namespace

void shortlist(std::vector<Candidate>& candidates, size_t length) {
  weed(candidates, length);
  boost::sort::pdqsort_branchless(candidates.begin(), candidates.end());
  candidates.erase(std::unique(candidates.begin(), candidates.end()), candidates.end());
  candidates.resize(std::min(candidates.size(), length));
}

}  // namespace miniredis
