#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstdint>
#include <memory>
#include <tuple>
#include <type_traits>
#include <utility>
#include <vector>

#include "base/assert.hpp"
#include "base/attempt.hpp"
#include "store/allocator.hpp"
#include "store/hash_bucket.hpp"
#include "store/mover.hpp"
#include "store/random.hpp"

namespace miniredis {

/// A hash table of small references (handles or pointers) to things that hold their own keys.
///
/// A bucket is one cache line, and the head of a chain of them. The table uses linear hashing, so
/// it grows by splitting one chain and shrinks by merging two, and no operation ever rehashes more
/// than a chain's worth.
///
/// With n buckets and 2^k <= n < 2^(k+1), a bucket holds every hash that ends in its number,
/// counting k+1 bits if it has been split and k if not. `scan` counts through those endings in
/// bit-reversed order, so a split or merge only ever regroups hashes that are adjacent in scan
/// order: a member that is present throughout is visited at least once.
///
/// That order has a price. What one stretch of a scan returns, or leaves, has the same ending, and
/// so the same bucket in a smaller table. A new seed would spread it again, but void every cursor.
/// Instead a chain that would grow too long becomes a fork: two chains, told apart by the next bit
/// of the hash. That is a split ahead of its turn, so scans and resizing take it in their stride.
/// No chain is ever longer than three buckets, and a lookup among members that crowd into 1/2^f of
/// the hashes passes f forks.
template <class Ref, template <class> class Allocator = std::allocator>
class HashIndex {
 public:
  HashIndex() = default;
  HashIndex(const HashIndex&) = delete;
  HashIndex(HashIndex&& other) noexcept
      : segments_(std::move(other.segments_)),
        forks_(std::exchange(other.forks_, nullptr)),
        buckets_(std::exchange(other.buckets_, 0)),
        size_(std::exchange(other.size_, 0)),
        capacity_(std::exchange(other.capacity_, 0)),
        overflows_(std::exchange(other.overflows_, 0)) {}
  HashIndex& operator=(const HashIndex&) = delete;
  ~HashIndex() {
    for (size_t number = 0; overflows_ > 0 && number < place_count(); ++number) {
      if (Bucket& at = place(number); !at.is_fork()) free_overflows(at);
    }
    if (forks_ == nullptr) return;
    for (Fork* fork : *forks_) destroy(fork);
    destroy(forks_);
  }

  size_t size() const { return size_; }
  bool empty() const { return size_ == 0; }
  size_t bytes() const {
    const size_t fork_bytes = forks_
                                  ? allocated_size(sizeof(Forks)) + forks_->size() * sizeof(Fork) +
                                        allocated_size(forks_->capacity() * sizeof(Fork*))
                                  : 0;
    return (size_t{capacity_} + overflows_) * sizeof(Bucket) +
           allocated_size(segments_.capacity() * sizeof(Segment)) + fork_bytes;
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
    for (Bucket* at = &home(hash).chain_of(hash); at != nullptr; at = at->next) {
      for (uint32_t hits = at->positions_of(tag_of(hash)); hits != 0; hits &= hits - 1) {
        Ref& ref = at->refs[std::countr_zero(hits)];
        if (matches(ref)) return &ref;
      }
    }
    return nullptr;
  }

  /// Adds a member that is not there yet. `hash_of(ref)` serves to split a chain, after
  /// `prepare(ref)` has had the chance to prefetch what it reads.
  template <class HashOf, class Prepare>
  void insert(uint64_t hash, Ref ref, HashOf hash_of, Prepare prepare) {
    if (buckets_ == 0) add_bucket();
    Bucket& chain = home(hash).chain_of(hash);
    if (append(chain, tag_of(hash), ref) && chain.length() > longest_chain) [[unlikely]]
      fork_long_chain(hash, hash_of, prepare);
    if (is_crowded_by(++size_)) split(hash_of, prepare);
  }

  /// For an empty table that is about to get at least so many members. It then takes them without
  /// splitting a chain.
  void prepare_for(size_t members) {
    MINIREDIS_ASSERT(empty());
    while (is_crowded_by(members)) {
      const Attempt::Step step;
      add_bucket();
    }
  }

  /// Removes a member that is there.
  void erase(uint64_t hash, Ref ref) {
    Bucket& root = home(hash);
    Bucket& chain = root.chain_of(hash);
    for (Bucket* at = &chain;; at = at->next) {
      for (uint32_t hits = at->positions_of(tag_of(hash)); hits != 0; hits &= hits - 1) {
        const int position = std::countr_zero(hits);
        if (at->refs[position] != ref) continue;
        std::tie(at->tags[position], at->refs[position]) = chain.pop();
        trim(chain);
        if (root.is_fork()) [[unlikely]]
          join_short_chains(root, hash);
        return shrink();
      }
    }
  }

  /// Removes and returns some member, without needing its hash. The table must not be empty.
  Ref take_any() {
    while (bucket(buckets_ - 1).is_empty()) merge();
    Bucket& root = bucket(buckets_ - 1);
    Bucket* chain = &root;
    uint64_t path = 0;
    for (; chain->is_fork(); chain = &chain->half_of(path)) {
      if (!chain->next[1].is_empty()) path |= uint64_t{1} << chain->fork_bit();
    }
    const Ref ref = chain->pop().second;
    trim(*chain);
    if (root.is_fork()) join_short_chains(root, path);
    if (--size_ == 0) clear();
    return ref;
  }

  /// Visits about `count` members: those that `take_any` will return next, unless they are forked.
  template <class Visit>
  void preview_taking(size_t count, Visit visit) const {
    const size_t first = buckets_ - std::min(buckets_, count * 3 / (places * 2) + 1);
    for (size_t number = buckets_; number > first; --number) {
      if (Bucket& at = bucket(number - 1); !at.is_fork()) at.visit_chain(visit);
    }
  }

  /// Calls `visit(ref)` for one chain's members and returns the next cursor, or 0 at the end.
  /// `visit` may replace the reference, but must not insert or erase.
  template <class Visit>
  uint64_t scan(uint64_t cursor, Visit visit) const {
    if (buckets_ == 0) return 0;
    const auto [chain, bits] = chain_and_bits(cursor);
    chain->visit_chain(visit);
    // Adding one in bit-reversed order: clear the leading ones, then set the first zero.
    const uint64_t first_zero = std::bit_floor(~cursor & ((uint64_t{1} << bits) - 1));
    return first_zero == 0 ? 0 : (cursor & (first_zero - 1)) | first_zero;
  }

  template <class Visit>
  void for_each(Visit visit) const {
    for (size_t number = 0, end = place_count(); number < end; ++number) {
      if constexpr (std::is_pointer_v<Ref>) fetch_ahead_of(number);
      if (Bucket& at = place(number); !at.is_fork()) at.visit_chain(visit);
    }
  }

  /// A member chosen uniformly. The table must not be empty.
  Ref random_member(Random& random) const {
    // Each member has one of these positions. At least one in ten is taken, but in a small table
    // with a long run of forks.
    for (int draws = 0; draws < max_draws; ++draws) {
      const Bucket* at = &place(random.below(place_count()));
      if (at->is_fork()) continue;
      size_t position = random.below(longest_chain);
      for (; at != nullptr && position >= at->count; at = at->next) position -= at->count;
      if (at != nullptr) return at->refs[position];
    }
    Ref chosen{};
    for_each([&, rank = random.below(size_)](Ref ref) mutable {
      if (rank-- == 0) chosen = ref;
    });
    return chosen;
  }

  /// For an index with a `MovableAllocator`. Shows the mover its own blocks, and calls
  /// `move_member(ref)`, from a scan's cursor on until the mover is spent. True at the end.
  template <class MoveMember>
  bool move_some(Mover& mover, uint64_t& cursor, MoveMember move_member) {
    if (buckets_ == 0) return true;
    mover.move(segments_);
    if (forks_ != nullptr) {
      mover.move(*forks_);
      forks_ = moved(forks_, mover);
    }
    do {
      mover.move(segments_[bucket_number(cursor) / segment_buckets]);
      Bucket* at = &home(cursor);
      for (; at->is_fork(); at = &at->half_of(cursor)) {
        Fork* const fork = moved(reinterpret_cast<Fork*>(at->next), mover);
        (*forks_)[fork->number] = fork;
        at->next = fork->halves.data();
      }
      for (; at != nullptr; at = at->next) {
        mover.spend(Mover::fetch_cost);
        at->next = moved(at->next, mover);
      }
      cursor = scan(cursor, move_member);
    } while (cursor != 0 && !mover.is_spent());
    return cursor == 0;
  }

 private:
  using Bucket = HashBucket<Ref>;
  using Segment = std::vector<Bucket, Allocator<Bucket>>;
  using Segments = std::vector<Segment, Allocator<Segment>>;

  /// Forks are listed, so that a draw can reach their chains in one step.
  struct Fork {
    std::array<Bucket, 2> halves;
    size_t number = 0;
  };
  using Forks = std::vector<Fork*, Allocator<Fork*>>;

  static constexpr size_t places = Bucket::places;
  static constexpr size_t segment_buckets = 64;
  /// In members. By chance alone, fewer than one chain in a thousand would pass it.
  static constexpr size_t longest_chain = 3 * places;
  /// Less, so that a chain at the limit does not fork and join by turns.
  static constexpr size_t longest_joined_chain = 2 * places;
  /// Ends the forking of hashes that are all but equal.
  static constexpr unsigned most_bits = 48;
  static constexpr int max_draws = 512;

  template <class T>
  static T* create(T&& value) {
    return std::construct_at(Allocator<T>().allocate(1), std::forward<T>(value));
  }
  template <class T>
  static void destroy(T* object) {
    std::destroy_at(object);
    Allocator<T>().deallocate(object, 1);
  }
  template <class T>
  static T* moved(T* object, Mover& mover) {
    if (!mover.must_move(object, sizeof(T))) return object;
    T* const copy = create(std::move(*object));
    destroy(object);
    return copy;
  }

  bool is_crowded_by(size_t members) const { return members * 3 > buckets_ * places * 2 + places; }

  /// Members that are pointed to lie anywhere, so a walk has several on their way at a time.
  [[gnu::always_inline]] void fetch_ahead_of(size_t number) const {
    if (number + 6 >= buckets_) return;
    __builtin_prefetch(bucket(number + 6).next);
    if (const Bucket& soon = bucket(number + 3); !soon.is_fork()) {
      for (const Bucket* at = &soon; at != nullptr; at = at->next) {
        for (size_t i = 0; i < at->count; ++i) {
          __builtin_prefetch(at->refs[i]);
          __builtin_prefetch(reinterpret_cast<const char*>(at->refs[i]) + sizeof(Bucket));
        }
      }
    }
  }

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

  /// The places where a chain can start: the buckets, and then the halves of the forks.
  size_t place_count() const { return buckets_ + (forks_ ? 2 * forks_->size() : 0); }
  Bucket& place(size_t number) const {
    if (number < buckets_) return bucket(number);
    return (*forks_)[(number - buckets_) / 2]->halves[(number - buckets_) % 2];
  }

  /// A hash's chain, and how many low bits all its members have in common.
  std::pair<Bucket*, unsigned> chain_and_bits(uint64_t hash) const {
    const size_t number = bucket_number(hash);
    const size_t half = std::bit_floor(buckets_);
    const bool was_split = number >= half || number < buckets_ - half;
    unsigned bits = std::countr_zero(half) + (was_split ? 1 : 0);
    Bucket* at = &bucket(number);
    for (; at->is_fork(); ++bits) at = &at->half_of(hash);
    return {at, bits};
  }

  /// True if that took another bucket.
  bool append(Bucket& chain, uint8_t tag, Ref ref) {
    Bucket* last = &chain.last();
    const bool is_full = last->count == places;
    if (is_full) {
      last = last->next = create(Bucket{});
      ++overflows_;
    }
    last->tags[last->count] = tag;
    last->refs[last->count++] = ref;
    return is_full;
  }

  /// Frees the overflow bucket that a `pop` has left empty.
  void trim(Bucket& chain) {
    for (Bucket* at = &chain; at->next != nullptr; at = at->next) {
      if (at->next->count == 0) return free_overflows(*at);
    }
  }

  void free_overflows(Bucket& from) {
    while (Bucket* overflow = from.next) {
      from.next = overflow->next;
      destroy(overflow);
      --overflows_;
    }
  }

  /// Empties a chain into those that `target(ref)` names, which may include itself.
  template <class Target>
  void redistribute(Bucket& chain, Target target) {
    Bucket taken = std::exchange(chain, Bucket{});
    for (const Bucket* at = &taken; at != nullptr; at = at->next) {
      for (size_t i = 0; i < at->count; ++i) append(target(at->refs[i]), at->tags[i], at->refs[i]);
    }
    free_overflows(taken);
  }

  /// Moves the members that have that bit from `low` to `high`, which is empty.
  template <class HashOf, class Prepare>
  void divide(Bucket& low, Bucket& high, unsigned bit, HashOf& hash_of, Prepare& prepare) {
    low.visit_chain(prepare);
    redistribute(low, [&](Ref ref) -> Bucket& { return (hash_of(ref) >> bit & 1) ? high : low; });
  }

  /// Makes `low` a fork, whose halves are what it and `high` were.
  void make_fork(Bucket& low, const Bucket& high, unsigned bit) {
    if (!forks_) forks_ = create(Forks());
    forks_->push_back(create(Fork{{low, high}, forks_->size()}));
    low = Bucket::fork_to(forks_->back()->halves, bit);
  }

  /// The reverse: `low` becomes the fork's first half, and the second is returned.
  Bucket dissolve_fork(Bucket& low) {
    const auto [halves, number] = *reinterpret_cast<Fork*>(low.next);
    forks_->back()->number = number;
    std::swap((*forks_)[number], forks_->back());
    destroy(forks_->back());
    forks_->pop_back();
    if (forks_->size() * 4 < forks_->capacity()) forks_->shrink_to_fit();
    if (forks_->empty()) destroy(std::exchange(forks_, nullptr));
    low = halves[0];
    return halves[1];
  }

  template <class HashOf, class Prepare>
  [[gnu::noinline]] void fork_long_chain(uint64_t hash, HashOf& hash_of, Prepare& prepare) {
    auto [chain, bit] = chain_and_bits(hash);
    for (; chain->length() > longest_chain && bit < most_bits; ++bit) {
      make_fork(*chain, {}, bit);
      divide(chain->next[0], chain->next[1], bit, hash_of, prepare);
      chain = &chain->half_of(hash);
    }
  }

  static bool fit_together(const Bucket& low, const Bucket& high, size_t most) {
    return !low.is_fork() && !high.is_fork() && low.length() + high.length() <= most;
  }

  /// Undoes the forks on a hash's way that are no longer needed, the last first.
  void join_short_chains(Bucket& fork, uint64_t hash) {
    if (Bucket& half = fork.half_of(hash); half.is_fork()) join_short_chains(half, hash);
    if (!fit_together(fork.next[0], fork.next[1], longest_joined_chain)) return;
    Bucket high = dissolve_fork(fork);
    redistribute(high, [&](Ref) -> Bucket& { return fork; });
  }

  template <class HashOf, class Prepare>
  void split(HashOf& hash_of, Prepare& prepare) {
    const size_t half = std::bit_floor(buckets_);
    add_bucket();
    Bucket& low = bucket(buckets_ - 1 - half);
    Bucket& high = bucket(buckets_ - 1);
    if (low.is_fork()) {
      high = dissolve_fork(low);
    } else {
      divide(low, high, std::countr_zero(half), hash_of, prepare);
    }
  }

  void merge() {
    const size_t half = std::bit_floor(buckets_ - 1);
    Bucket& low = bucket(buckets_ - 1 - half);
    Bucket& high = bucket(buckets_ - 1);
    if (fit_together(low, high, longest_chain)) {
      redistribute(high, [&](Ref) -> Bucket& { return low; });
    } else {
      make_fork(low, std::exchange(high, Bucket{}), std::countr_zero(half));
    }
    remove_last_bucket();
  }

  void shrink() {
    if (--size_ == 0) return clear();
    if (buckets_ > 1 && size_ * 2 < (buckets_ - 1) * places) merge();
  }

  /// The first segment doubles from one bucket, so that a small table is small.
  void add_bucket() {
    if (buckets_++ < capacity_) return;
    if (capacity_ % segment_buckets == 0) segments_.emplace_back();
    const size_t added = std::clamp<size_t>(capacity_, 1, segment_buckets);
    segments_.back().resize(segments_.back().size() + added);
    capacity_ += static_cast<uint32_t>(added);
  }

  void remove_last_bucket() {
    if (--buckets_ % segment_buckets != 0) return;
    segments_.pop_back();
    capacity_ = static_cast<uint32_t>(buckets_);
    if (segments_.size() * 4 < segments_.capacity()) segments_.shrink_to_fit();
  }

  void clear() {
    MINIREDIS_ASSERT(!forks_ && overflows_ == 0);
    segments_ = Segments();
    buckets_ = capacity_ = 0;
  }

  mutable Segments segments_;
  Forks* forks_ = nullptr;  ///< Null if there are none.
  size_t buckets_ = 0;
  size_t size_ = 0;
  /// These count cache lines, and are narrow so that a collection's header stays small.
  uint32_t capacity_ = 0;
  uint32_t overflows_ = 0;
};

}  // namespace miniredis
