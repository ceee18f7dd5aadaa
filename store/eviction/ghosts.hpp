#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>

#include "store/chunked_vector.hpp"
#include "store/eviction/access_clock.hpp"
#include "store/random.hpp"

namespace miniredis {

/// Traces of recently evicted keys, four bytes each. They show what keeping a key for longer would
/// have earned, which resident keys cannot. It is a lossy table: a ghost may be lost early, and
/// one unknown key in 500 is taken for a ghost.
class Ghosts {
 public:
  struct Ghost {
    Tick age = 0;  ///< Since the key's last use.
    unsigned reuse = 0;
  };

  static constexpr size_t per_bucket = 4;

  /// Takes one step toward having room for `wanted` ghosts.
  void approach(size_t wanted);

  /// Pushes out the oldest ghost of its bucket.
  void add(uint32_t hash, Ghost ghost, Tick now);
  /// Removes and returns the ghost of a key.
  std::optional<Ghost> take(uint32_t hash, Tick now);
  /// What `add` and `take` will read, for prefetching.
  const void* address_of(uint32_t hash) const;

  /// The ghosts of a random bucket. There must be a bucket.
  std::array<std::optional<Ghost>, per_bucket> sample(Random& random, Tick now);

  size_t bucket_count() const { return buckets_.size(); }
  size_t bytes() const { return buckets_.bytes(); }

 private:
  static constexpr unsigned fingerprint_bits = 11;
  static constexpr unsigned stamp_bits = 14;
  static constexpr uint32_t stamp_mask = (1U << stamp_bits) - 1;

  struct Record {
    uint32_t fingerprint : fingerprint_bits;  ///< 0 where there is no ghost.
    uint32_t reuse : 2;
    uint32_t scale : 5;
    uint32_t stamp : stamp_bits;  ///< The low bits of the last use, in units of 2^scale ticks.
  };
  using Bucket = std::array<Record, per_bucket>;  ///< Newest first.

  static uint32_t fingerprint_of(uint32_t hash);
  /// Nothing if the record is empty, or so old that its stamp may have wrapped.
  static std::optional<Ghost> read(Record record, Tick now);
  size_t bucket_of(uint32_t hash) const;

  ChunkedVector<Bucket> buckets_;
};

}  // namespace miniredis
