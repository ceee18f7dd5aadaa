#pragma once

#include <bit>
#include <cstddef>
#include <cstdint>
#include <vector>

namespace miniredis {

/// Counts durations in eight buckets per doubling, so that each is known to within an eighth. It
/// takes no memory until the first is added.
class LatencyHistogram {
 public:
  void add(uint64_t nanos) {
    const size_t bucket = bucket_of(nanos);
    if (bucket >= counts_.size()) counts_.resize(bucket + 1);
    ++counts_[bucket];
  }

  bool empty() const { return counts_.empty(); }
  uint64_t total() const { return count_below(UINT64_MAX); }
  /// Those in buckets that lie wholly below `nanos`.
  uint64_t count_below(uint64_t nanos) const;
  /// The top of the bucket in which that percentage of the durations is reached.
  uint64_t percentile(double percent) const;

 private:
  static constexpr unsigned fine_bits = 3;

  static size_t bucket_of(uint64_t nanos) {
    const unsigned shift = std::bit_width(nanos >> fine_bits | 1) - 1;
    return (size_t{shift} << fine_bits) + (nanos >> shift);
  }
  static uint64_t top_of(size_t bucket);

  std::vector<uint64_t> counts_;
};

}  // namespace miniredis
