#include "keyspace/core/latency_histogram.hpp"

#include <algorithm>

namespace miniredis {

uint64_t LatencyHistogram::top_of(size_t bucket) {
  const size_t shift = std::max<size_t>(bucket >> fine_bits, 1) - 1;
  return ((bucket - (shift << fine_bits) + 1) << shift) - 1;
}

uint64_t LatencyHistogram::count_below(uint64_t nanos) const {
  uint64_t count = 0;
  for (size_t bucket = 0; bucket < counts_.size() && top_of(bucket) < nanos; ++bucket)
    count += counts_[bucket];
  return count;
}

uint64_t LatencyHistogram::percentile(double percent) const {
  const double wanted = std::max(1.0, static_cast<double>(total()) * percent / 100);
  uint64_t count = 0;
  for (size_t bucket = 0; bucket < counts_.size(); ++bucket) {
    count += counts_[bucket];
    if (static_cast<double>(count) >= wanted) return top_of(bucket);
  }
  return 0;
}

}  // namespace miniredis
