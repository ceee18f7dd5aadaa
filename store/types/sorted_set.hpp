#pragma once

#include <memory>
#include <optional>

#include "store/types/packed.hpp"
#include "store/types/ranked_members.hpp"
#include "store/value.hpp"

namespace miniredis {

/// When a sorted set leaves its packed form, and what it then hashes with.
struct SortedSetLimits {
  size_t packed_members = 0;
  size_t packed_member_bytes = 0;
  uint64_t hash_seed = 0;
};

/// The ranks from `first` up to but not including `last`.
struct RankRange {
  size_t first = 0;
  size_t last = 0;

  size_t size() const { return last > first ? last - first : 0; }
  /// The `count` ranks at one end, or all if there are fewer.
  RankRange take(size_t count, bool from_top) const {
    if (count >= size()) return *this;
    return from_top ? RankRange{last - count, last} : RankRange{first, first + count};
  }
};

/// Members in order of score, then of bytes. A small one is a packed sequence of members and scores
/// in turn; past its limits it becomes `RankedMembers` for good. No score is NaN.
///
/// A member's view lasts only for the visit that it is passed to.
class SortedSet final : public Value, public Movable {
 public:
  static constexpr ValueType kind = ValueType::zset;

  SortedSet() = default;
  explicit SortedSet(CellForm form) : packed_(PackedBlock(form)) {}

  /// Goes straight to the form that the members need. They must all differ.
  static std::unique_ptr<SortedSet> of(std::span<const ScoredMember> members,
                                       SortedSetLimits limits);

  ValueType type() const override { return kind; }
  /// Redis's names, which tools and tests expect.
  std::string_view encoding() const override { return large_ ? "skiplist" : "listpack"; }
  size_t bytes() const override;
  bool empty() const override { return size() == 0; }
  std::optional<CellForm> cell_form() const override { return packed_.cell_form(kind); }
  std::unique_ptr<Value> clone() const override;
  bool release_some(size_t pieces) override;
  Value* move_object(Mover& mover) override { return mover.moved(this); }
  bool move_parts(Mover& mover, MoveCursor& cursor) override;

  size_t size() const { return large_ ? large_->size() : packed_.size() / 2; }
  RankRange all() const { return {0, size()}; }

  std::optional<double> score_of(std::string_view member) const;
  std::optional<size_t> rank_of(std::string_view member) const;
  size_t count_below_score(double score, bool or_equal) const;
  /// Has a meaning only if all scores are equal.
  size_t count_below_member(std::string_view member, bool or_equal) const;

  /// For an empty set that is about to get at least so many members.
  void prepare_for(size_t members, const SortedSetLimits& limits);
  /// The member must be new.
  void insert(ScoredMember added, const SortedSetLimits& limits);
  /// The member must be there.
  void rescore(ScoredMember changed);
  bool erase(std::string_view member);
  void erase(RankRange ranks);

  /// Calls `visit(ScoredMember)` for the ranks, from either end, until it returns false.
  template <class Visit>
  void walk(RankRange ranks, bool backwards, Visit visit) const {
    if (large_) return large_->walk(ranks.first, ranks.last, backwards, visit);
    if (ranks.size() == 0) return;
    Packed::Position at = packed_.position_of(2 * (backwards ? ranks.last : ranks.first));
    for (size_t left = ranks.size(); left > 0; --left) {
      if (backwards) at = packed_.previous(packed_.previous(at));
      const Packed::Position score = packed_.next(at);
      if (!visit(ScoredMember{score_at(score), packed_.at(at).text()})) return;
      if (!backwards) at = packed_.next(score);
    }
  }

  template <class Visit>
  void for_each(RankRange ranks, bool backwards, Visit visit) const {
    walk(ranks, backwards, [&](ScoredMember at) {
      visit(at);
      return true;
    });
  }
  template <class Visit>
  void for_each(Visit visit) const {
    for_each(all(), false, visit);
  }

  /// Visits a few members, and returns the next cursor or 0. It keeps SCAN's guarantee.
  template <class Visit>
  uint64_t scan(uint64_t cursor, Visit visit) const {
    if (large_) return large_->scan(cursor, visit);
    for_each(visit);
    return 0;
  }

 private:
  double score_at(Packed::Position position) const;
  void insert_packed(ScoredMember added);
  std::unique_ptr<RankedMembers> ranked_copy(uint64_t hash_seed) const;

  Packed packed_;
  std::unique_ptr<RankedMembers> large_;
};

}  // namespace miniredis
