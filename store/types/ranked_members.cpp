#include "store/types/ranked_members.hpp"

#include <array>
#include <new>
#include <utility>

#include "store/hashing.hpp"

#include "base/attempt.hpp"
#include "base/pace.hpp"

namespace miniredis {

size_t RankedMembers::Member::bytes_for(size_t name_size) {
  return allocated_size(sizeof(Member) + 1 + (name_size < long_name ? 0 : sizeof(size_t)) +
                        name_size);
}

RankedMembers::Member* RankedMembers::Member::create(ScoredMember from) {
  const size_t size = from.member.size();
  auto* member = new (BlockHeap::instance().allocate(bytes_for(size))) Member{from.score};
  char* at = reinterpret_cast<char*>(member + 1);
  *at++ = static_cast<char>(std::min<size_t>(size, long_name));
  if (size >= long_name) {
    std::memcpy(at, &size, sizeof size);
    at += sizeof size;
  }
  from.member.copy(at, size);
  return member;
}

RankedMembers::~RankedMembers() {
  order_.for_each([&](const Place& place) { destroy(place.member); });
}

void RankedMembers::destroy(Member* member) {
  const size_t bytes = Member::bytes_for(member->name().size());
  member_bytes_ -= bytes;
  BlockHeap::instance().release(member, bytes);
}

size_t RankedMembers::bytes() const {
  return allocated_size(sizeof(RankedMembers)) + index_.bytes() + order_.bytes() + member_bytes_;
}

RankedMembers::Member* RankedMembers::find(std::string_view name) const {
  Member** found =
      index_.find(hash_bytes(name, hash_seed_), [&](Member* at) { return at->name() == name; });
  return found == nullptr ? nullptr : *found;
}

std::optional<double> RankedMembers::score_of(std::string_view member) const {
  const Member* found = find(member);
  return found == nullptr ? std::nullopt : std::optional(found->score);
}

std::optional<size_t> RankedMembers::rank_of(std::string_view member) const {
  const Member* found = find(member);
  return found == nullptr ? std::nullopt : std::optional(count_below({found->score, member}));
}

size_t RankedMembers::count_below(ScoredMember target) const {
  return order_.count_before([&](const Place& at) {
    return at.score != target.score ? at.score < target.score : at.member->name() < target.member;
  });
}

size_t RankedMembers::count_below_score(double score, bool or_equal) const {
  return order_.count_before(
      [&](const Place& at) { return or_equal ? at.score <= score : at.score < score; });
}

size_t RankedMembers::count_below_member(std::string_view member, bool or_equal) const {
  return order_.count_before([&](const Place& at) {
    return or_equal ? at.member->name() <= member : at.member->name() < member;
  });
}

void RankedMembers::insert(ScoredMember added) {
  const Attempt::Step step(added.member.size());
  Member* member = Member::create(added);
  member_bytes_ += Member::bytes_for(added.member.size());
  const auto hash_of = [&](const Member* at) { return hash_bytes(at->name(), hash_seed_); };
  index_.insert(hash_of(member), member, hash_of, [](const Member* at) { __builtin_prefetch(at); });
  order_.insert(count_below(added), {added.score, member});
}

void RankedMembers::rescore(ScoredMember changed) {
  const Attempt::Step step;
  Member* member = find(changed.member);
  order_.erase(count_below({member->score, changed.member}));
  member->score = changed.score;
  order_.insert(count_below(changed), {changed.score, member});
}

void RankedMembers::erase_at(size_t rank) {
  Member* member = order_[rank].member;
  order_.erase(rank);
  index_.erase(hash_bytes(member->name(), hash_seed_), member);
  destroy(member);
}

void RankedMembers::erase_between(size_t first, size_t last) {
  // A few at a time, so that the waits for their buckets overlap.
  std::array<std::pair<uint64_t, Member*>, 24> group;
  while (last > first) {
    const size_t start = last - std::min(last - first, group.size());
    size_t count = 0;
    order_.walk(start, last, false, [&](const Place& place) {
      group[count] = {hash_bytes(place.member->name(), hash_seed_), place.member};
      index_.prefetch(group[count++].first);
      return true;
    });
    while (last > start) order_.erase(--last);
    for (size_t i = 0; i < count; ++i) index_.prefetch_overflow(group[i].first);
    for (size_t i = 0; i < count; ++i) {
      index_.erase(group[i].first, group[i].second);
      destroy(group[i].second);
    }
    Pace::step_of_edit(count * Pace::work_to_add);
  }
}

bool RankedMembers::move_some(Mover& mover, MoveCursor& cursor) {
  // Members move with the tree, since the index finds one faster than the tree would.
  const auto move_member = [&](Place& place) {
    if (!mover.may_move(place.member)) return;
    const std::string_view name = place.member->name();
    Member** indexed =
        index_.find(hash_bytes(name, hash_seed_), [&](Member* at) { return at == place.member; });
    mover.spend(2 * Mover::fetch_cost);
    *indexed = place.member = mover.moved_bytes(place.member, Member::bytes_for(name.size()));
  };
  if (cursor.stage == 0 && !order_.move_some(mover, cursor.place, move_member)) return false;
  cursor.stage = 1;
  return index_.move_some(mover, cursor.place, [](Member* /*member*/) {});
}

void RankedMembers::release(size_t count) {
  for (; count > 0 && !order_.empty(); --count) {
    destroy(order_[size() - 1].member);
    order_.erase(size() - 1);
    index_.take_any();
  }
}

}  // namespace miniredis
