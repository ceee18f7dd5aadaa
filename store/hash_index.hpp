#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstdint>
#include <cstring>
#include <tuple>
#include <utility>
#include <vector>

#include "store/random.hpp"

namespace miniredis {

/// A hash table of small references (handles or pointers) to things that hold their own keys.
///
/// A bucket is one cache line: a tag byte and a reference per member, and a link to an overflow
/// bucket. The table uses linear hashing, so it grows by splitting one bucket and shrinks by
/// merging one, and no operation ever rehashes more than a bucket's worth.
///
/// With n buckets and 2^k <= n < 2^(k+1), a bucket holds every hash that ends in its number,
/// counting k+1 bits if it has been split and k if not. `scan` counts through those endings in
/// bit-reversed order, so a split or merge only ever regroups hashes that are adjacent in scan
/// order: a member that is present throughout is visited at least once.
template <class Ref>
class HashIndex {
 public:
  HashIndex() = default;
  HashIndex(const HashIndex&) = delete;
  HashIndex& operator=(const HashIndex&) = delete;
  ~HashIndex() {
    for (size_t number = 0; number < buckets_ && overflows_ > 0; ++number) {
      free_overflows(bucket(number));
    }
  }

  size_t size() const { return size_; }
  bool empty() const { return size_ == 0; }
  size_t bytes() const {
    return (capacity_ + overflows_) * sizeof(Bucket) + segments_.capacity() * sizeof(Segment);
  }

  /// Both are forced inline, or GCC takes them for functions without effects and drops the calls.
  [[gnu::always_inline]] void prefetch(uint64_t hash) const {
    if (buckets_ > 0) __builtin_prefetch(&home(hash));
  }

  /// For when the bucket itself has had time to arrive.
  [[gnu::always_inline]] void prefetch_overflow(uint64_t hash) const {
    if (buckets_ == 0) return;
    const Bucket& first = home(hash);
    __builtin_prefetch(first.next != nullptr ? first.next : &first);
  }

  /// The first member with this hash's tag for which `matches(ref)` holds, or null. The pointer is
  /// good until the next insert or erase.
  template <class Matches>
  Ref* find(uint64_t hash, Matches matches) const {
    if (buckets_ == 0) return nullptr;
    for (Bucket* at = &home(hash); at != nullptr; at = at->next) {
      for (uint32_t hits = at->positions_of(tag_of(hash)); hits != 0; hits &= hits - 1) {
        Ref& ref = at->refs[std::countr_zero(hits)];
        if (matches(ref)) return &ref;
      }
    }
    return nullptr;
  }

  /// Adds a member that is not there yet. `hash_of(ref)` serves to split a bucket, after
  /// `prepare(ref)` has had the chance to prefetch what it reads.
  template <class HashOf, class Prepare>
  void insert(uint64_t hash, Ref ref, HashOf hash_of, Prepare prepare) {
    if (buckets_ == 0) add_bucket();
    append(home(hash), tag_of(hash), ref);
    if (++size_ * 3 > buckets_ * slots * 2 + slots) split(hash_of, prepare);
  }

  /// Removes a member that is there.
  void erase(uint64_t hash, Ref ref) {
    Bucket& first = home(hash);
    for (Bucket* at = &first;; at = at->next) {
      for (uint32_t hits = at->positions_of(tag_of(hash)); hits != 0; hits &= hits - 1) {
        const int position = std::countr_zero(hits);
        if (at->refs[position] != ref) continue;
        std::tie(at->tags[position], at->refs[position]) = pop(first);
        trim(first);
        return shrink();
      }
    }
  }

  /// Removes and returns some member, without needing its hash. The table must not be empty.
  Ref take_any() {
    while (bucket(buckets_ - 1).count == 0) remove_last_bucket();
    const Ref ref = pop(bucket(buckets_ - 1)).second;
    trim(bucket(buckets_ - 1));
    if (--size_ == 0) clear();
    return ref;
  }

  /// Visits about `count` members: those that `take_any` will return next.
  template <class Visit>
  void preview_taking(size_t count, Visit visit) const {
    const size_t first = buckets_ - std::min(buckets_, count * 3 / (slots * 2) + 1);
    for (size_t number = buckets_; number > first; --number) visit_chain(bucket(number - 1), visit);
  }

  /// Calls `visit(ref)` for one bucket's members and returns the next cursor, or 0 at the end.
  /// `visit` may replace the reference, but must not insert or erase.
  template <class Visit>
  uint64_t scan(uint64_t cursor, Visit visit) const {
    if (buckets_ == 0) return 0;
    const size_t number = bucket_number(cursor);
    visit_chain(bucket(number), visit);
    const size_t half = std::bit_floor(buckets_);
    const bool was_split = number >= half || number < buckets_ - half;
    // Adding one in bit-reversed order: clear the leading ones, then set the first zero.
    const uint64_t mask = was_split ? half * 2 - 1 : half - 1;
    const uint64_t first_zero = std::bit_floor(~cursor & mask);
    return first_zero == 0 ? 0 : (cursor & (first_zero - 1)) | first_zero;
  }

  template <class Visit>
  void for_each(Visit visit) const {
    for (size_t number = 0; number < buckets_; ++number) visit_chain(bucket(number), visit);
  }

  /// A member chosen nearly uniformly. The table must not be empty.
  Ref random_member(Random& random) const {
    while (true) {
      const Bucket* at = &bucket(random.below(buckets_));
      size_t position = random.below(slots * 3);
      for (; at != nullptr && position >= at->count; at = at->next) position -= at->count;
      if (at != nullptr) return at->refs[position];
    }
  }

 private:
  static constexpr size_t slots = 55 / (sizeof(Ref) + 1);
  static constexpr size_t segment_buckets = 64;

  /// In a chain, every bucket but the last is full.
  struct alignas(64) Bucket {
    std::array<uint8_t, slots> tags{};
    uint8_t count = 0;
    std::array<Ref, slots> refs{};
    Bucket* next = nullptr;

    /// Bit n is set if member n has the tag. Compares eight tags at a time.
    uint32_t positions_of(uint8_t tag) const {
      static_assert(std::endian::native == std::endian::little);
      constexpr uint64_t low_bits = 0x7f7f7f7f7f7f7f7f;
      uint32_t positions = 0;
      for (size_t first = 0; first < slots; first += 8) {
        uint64_t eight = 0;
        std::memcpy(&eight, reinterpret_cast<const char*>(this) + first, 8);
        eight ^= uint64_t{0x0101010101010101} * tag;
        const uint64_t zero_bytes = ~(((eight & low_bits) + low_bits) | eight | low_bits);
        positions |= static_cast<uint32_t>(((zero_bytes >> 7) * 0x0102040810204080) >> 56) << first;
      }
      return positions & ((1U << count) - 1);
    }
  };
  static_assert(sizeof(Bucket) == 64);
  using Segment = std::vector<Bucket>;

  static uint8_t tag_of(uint64_t hash) { return static_cast<uint8_t>(hash >> 56); }

  size_t bucket_number(uint64_t hash) const {
    const size_t half = std::bit_floor(buckets_);
    const size_t number = hash & (half * 2 - 1);
    return number < buckets_ ? number : number - half;
  }
  Bucket& bucket(size_t number) const {
    return segments_[number / segment_buckets][number % segment_buckets];
  }
  Bucket& home(uint64_t hash) const { return bucket(bucket_number(hash)); }

  template <class Visit>
  static void visit_chain(Bucket& first, Visit& visit) {
    for (Bucket* at = &first; at != nullptr; at = at->next) {
      for (size_t position = 0; position < at->count; ++position) visit(at->refs[position]);
    }
  }

  void append(Bucket& first, uint8_t tag, Ref ref) {
    Bucket* last = &first;
    while (last->next != nullptr) last = last->next;
    if (last->count == slots) {
      last = last->next = new Bucket;
      ++overflows_;
    }
    last->tags[last->count] = tag;
    last->refs[last->count++] = ref;
  }

  /// Removes a chain's last member. An overflow bucket left empty stays until `trim`.
  static std::pair<uint8_t, Ref> pop(Bucket& first) {
    Bucket* last = &first;
    while (last->next != nullptr) last = last->next;
    --last->count;
    return {last->tags[last->count], last->refs[last->count]};
  }

  void trim(Bucket& first) {
    for (Bucket* at = &first; at->next != nullptr; at = at->next) {
      if (at->next->count == 0) return free_overflows(*at);
    }
  }

  void free_overflows(Bucket& from) {
    while (Bucket* overflow = from.next) {
      from.next = overflow->next;
      delete overflow;
      --overflows_;
    }
  }

  /// Empties a chain into the buckets that `target(ref)` names, which may include itself.
  template <class Target>
  void redistribute(Bucket& chain, Target target) {
    Bucket taken = std::exchange(chain, Bucket{});
    for (const Bucket* at = &taken; at != nullptr; at = at->next) {
      for (size_t i = 0; i < at->count; ++i) append(target(at->refs[i]), at->tags[i], at->refs[i]);
    }
    free_overflows(taken);
  }

  template <class HashOf, class Prepare>
  void split(HashOf& hash_of, Prepare& prepare) {
    const size_t source = buckets_ - std::bit_floor(buckets_);
    visit_chain(bucket(source), prepare);
    add_bucket();
    redistribute(bucket(source), [&](Ref ref) -> Bucket& { return home(hash_of(ref)); });
  }

  void shrink() {
    if (--size_ == 0) return clear();
    if (buckets_ == 1 || size_ * 2 >= (buckets_ - 1) * slots) return;
    const size_t last = buckets_ - 1;
    Bucket& sibling = bucket(last - std::bit_floor(last));
    redistribute(bucket(last), [&](Ref) -> Bucket& { return sibling; });
    remove_last_bucket();
  }

  /// The first segment doubles from one bucket, so that a small table is small.
  void add_bucket() {
    if (buckets_++ < capacity_) return;
    if (capacity_ % segment_buckets == 0) segments_.emplace_back();
    const size_t added = std::clamp<size_t>(capacity_, 1, segment_buckets);
    segments_.back().resize(segments_.back().size() + added);
    capacity_ += added;
  }

  void remove_last_bucket() {
    if (--buckets_ % segment_buckets != 0) return;
    segments_.pop_back();
    capacity_ = buckets_;
    if (segments_.size() * 4 < segments_.capacity()) segments_.shrink_to_fit();
  }

  void clear() {
    segments_ = std::vector<Segment>();
    buckets_ = capacity_ = 0;
  }

  mutable std::vector<Segment> segments_;
  size_t buckets_ = 0;
  size_t capacity_ = 0;
  size_t overflows_ = 0;
  size_t size_ = 0;
};

}  // namespace miniredis
