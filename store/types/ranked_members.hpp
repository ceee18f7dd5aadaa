#pragma once

#include <cstdint>
#include <optional>
#include <string_view>

#include "store/hash_index.hpp"
#include "store/types/rank_tree.hpp"

namespace miniredis {

struct ScoredMember {
  double score = 0;
  std::string_view member;

  /// The order of a sorted set: by score, then by bytes.
  bool operator<(const ScoredMember& other) const {
    return score != other.score ? score < other.score : member < other.member;
  }
};

/// The large form of a sorted set. Each member is one allocation, found by name through a hash
/// index and by score or rank through a tree. The tree repeats the scores, so that a search looks
/// at a member only to break a tie.
class RankedMembers : public Movable {
 public:
  explicit RankedMembers(uint64_t hash_seed) : hash_seed_(hash_seed) {}
  RankedMembers(RankedMembers&&) noexcept = default;
  ~RankedMembers();

  size_t size() const { return order_.size(); }
  /// The object included.
  size_t bytes() const;
  uint64_t hash_seed() const { return hash_seed_; }

  std::optional<double> score_of(std::string_view member) const;
  std::optional<size_t> rank_of(std::string_view member) const;
  size_t count_below_score(double score, bool or_equal) const;
  size_t count_below_member(std::string_view member, bool or_equal) const;

  void insert(ScoredMember added);
  void rescore(ScoredMember changed);
  void erase_at(size_t rank);
  /// The ranks from `first` up to but not including `last`, in `Pace`'s steps of an edit.
  void erase_between(size_t first, size_t last);
  /// As in `HashIndex`.
  void prepare_for(size_t members) { index_.prepare_for(members); }
  /// Frees the last `count` members, or all. After that it can only be emptied further.
  void release(size_t count);
  /// As `Value::move_parts`.
  bool move_some(Mover& mover, MoveCursor& cursor);

  template <class Visit>
  void walk(size_t first, size_t last, bool backwards, Visit visit) const {
    order_.walk(first, last, backwards, [&](const Place& place) {
      return visit(ScoredMember{place.score, place.member->name()});
    });
  }

  template <class Visit>
  uint64_t scan(uint64_t cursor, Visit visit) const {
    return index_.scan(cursor, [&](const Member* at) {
      visit(ScoredMember{at->score, at->name()});
    });
  }

 private:
  /// Followed by a length byte and the name. From `long_name` on, the length follows that byte.
  struct Member {
    static constexpr uint8_t long_name = UINT8_MAX;
    static size_t bytes_for(size_t name_size);
    static Member* create(ScoredMember from);

    std::string_view name() const {
      const char* at = reinterpret_cast<const char*>(this + 1);
      size_t size = static_cast<uint8_t>(*at++);
      if (size < long_name) return {at, size};
      std::memcpy(&size, at, sizeof size);
      return {at + sizeof size, size};
    }

    double score;
  };

  struct Place {
    double score;
    Member* member;

    [[gnu::always_inline]] void prefetch() const { __builtin_prefetch(member); }
  };

  Member* find(std::string_view name) const;
  size_t count_below(ScoredMember target) const;
  void destroy(Member* member);

  HashIndex<Member*, MovableAllocator> index_;
  RankTree<Place> order_;
  size_t member_bytes_ = 0;
  uint64_t hash_seed_;
};

}  // namespace miniredis
