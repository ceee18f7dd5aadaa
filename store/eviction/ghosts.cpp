#include "store/eviction/ghosts.hpp"

#include <algorithm>
#include <bit>

namespace miniredis {
namespace {

/// A stamp's unit is about this fraction of the ghost's age.
constexpr uint64_t stamp_precision = 32;
constexpr unsigned max_scale = 31;

}  // namespace

void Ghosts::approach(size_t wanted) {
  const size_t room = buckets_.size() * per_bucket;
  if (room < wanted) {
    buckets_.push_back({});
  } else if (room > wanted + wanted / 8 + (wanted == 0 ? 0 : per_bucket)) {
    buckets_.pop_back();
  }
}

void Ghosts::add(uint32_t hash, Ghost ghost, Tick now) {
  if (buckets_.empty()) return;
  // A ghost stays for at least a tick per bucket, so a finer unit would only wrap sooner.
  const uint64_t span = std::max(static_cast<uint64_t>(ghost.age), buckets_.size() * per_bucket);
  const unsigned scale =
      std::min(static_cast<unsigned>(std::bit_width(span / stamp_precision)), max_scale);

  Bucket& bucket = buckets_[bucket_of(hash)];
  auto* const vacant = std::find_if(bucket.begin(), bucket.end() - 1,
                                    [](Record record) { return record.fingerprint == 0; });
  std::copy_backward(bucket.begin(), vacant, vacant + 1);
  bucket[0] = {fingerprint_of(hash) & ((1U << fingerprint_bits) - 1), ghost.reuse & 3,
               scale & max_scale, static_cast<uint32_t>((now - ghost.age) >> scale) & stamp_mask};
}

std::optional<Ghosts::Ghost> Ghosts::take(uint32_t hash, Tick now) {
  if (buckets_.empty()) return std::nullopt;
  const uint32_t fingerprint = fingerprint_of(hash);
  for (Record& record : buckets_[bucket_of(hash)]) {
    if (record.fingerprint != fingerprint) continue;
    const std::optional<Ghost> ghost = read(record, now);
    record = {};
    return ghost;
  }
  return std::nullopt;
}

const void* Ghosts::address_of(uint32_t hash) const {
  return buckets_.empty() ? nullptr : &buckets_[bucket_of(hash)];
}

std::array<std::optional<Ghosts::Ghost>, Ghosts::per_bucket> Ghosts::sample(Random& random,
                                                                            Tick now) {
  Bucket& bucket = buckets_[random.below(buckets_.size())];
  std::array<std::optional<Ghost>, per_bucket> ghosts;
  for (size_t i = 0; i < per_bucket; ++i) {
    ghosts[i] = read(bucket[i], now);
    if (!ghosts[i]) bucket[i] = {};
  }
  return ghosts;
}

uint32_t Ghosts::fingerprint_of(uint32_t hash) {
  return std::max(hash * 0x9e3779b1U >> (32 - fingerprint_bits), 1U);
}

std::optional<Ghosts::Ghost> Ghosts::read(Record record, Tick now) {
  const Tick units = ((now >> record.scale) - record.stamp) & stamp_mask;
  if (record.fingerprint == 0 || units > stamp_mask / 2) return std::nullopt;
  return Ghost{units << record.scale, record.reuse};
}

/// Linear hashing: one bucket more or fewer changes the address of one bucket's ghosts alone.
size_t Ghosts::bucket_of(uint32_t hash) const {
  const size_t mask = std::bit_ceil(buckets_.size()) - 1;
  return (hash & mask) < buckets_.size() ? hash & mask : hash & mask >> 1;
}

}  // namespace miniredis
