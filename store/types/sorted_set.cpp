#include "store/types/sorted_set.hpp"

#include <array>
#include <bit>
#include <cmath>

namespace miniredis {
namespace {

/// Whatever the settings say, so that no change to a packed set moves more than this.
constexpr size_t most_packed_bytes = size_t{1} << 20;

/// A whole score is packed as an integer. Any other is its bytes, high ones first, without the
/// trailing zeros: 1.5 takes two.
class PackedScore {
 public:
  explicit PackedScore(double score) : score_(score) {
    for (auto bits = std::bit_cast<uint64_t>(score); bits != 0; bits <<= 8) {
      bytes_[size_++] = static_cast<char>(bits >> 56);
    }
  }

  PackedItem item() const {
    if (std::abs(score_) < 0x1p62 && score_ == std::trunc(score_)) {
      return PackedItem(static_cast<int64_t>(score_));
    }
    // Bytes that happen to spell an integer keep a zero, which tells them from one.
    const PackedItem shortest(std::string_view(bytes_.data(), size_));
    return shortest.is_integer() ? std::string_view(bytes_.data(), size_ + 1) : shortest;
  }

  static double unpack(const PackedItem& item) {
    if (item.is_integer()) return static_cast<double>(item.integer());
    const std::string_view bytes = item.text().substr(0, sizeof(double));
    uint64_t bits = 0;
    for (size_t i = 0; i < bytes.size(); ++i) {
      bits |= uint64_t{static_cast<uint8_t>(bytes[i])} << (56 - 8 * i);
    }
    return std::bit_cast<double>(bits);
  }

 private:
  double score_;
  std::array<char, sizeof(double) + 1> bytes_{};
  size_t size_ = 0;
};

}  // namespace

std::unique_ptr<SortedSet> SortedSet::of(std::span<const ScoredMember> members,
                                         SortedSetLimits limits) {
  const auto is_long = [&](ScoredMember at) {
    return at.member.size() > limits.packed_member_bytes;
  };
  if (members.size() > limits.packed_members ||
      std::any_of(members.begin(), members.end(), is_long)) {
    limits.packed_members = 0;
  }
  auto set = std::make_unique<SortedSet>();
  for (const ScoredMember& member : members) set->insert(member, limits);
  return set;
}

double SortedSet::score_at(Packed::Position position) const {
  return PackedScore::unpack(packed_.at(position));
}

size_t SortedSet::bytes() const {
  return allocated_size(sizeof(SortedSet)) + (large_ ? large_->bytes() : packed_.bytes());
}

std::unique_ptr<RankedMembers> SortedSet::ranked_copy(uint64_t hash_seed) const {
  auto copy = std::make_unique<RankedMembers>(hash_seed);
  copy->prepare_for(size());
  for_each([&](ScoredMember at) { copy->insert(at); });
  return copy;
}

void SortedSet::prepare_for(size_t members, const SortedSetLimits& limits) {
  if (members <= limits.packed_members) return;
  large_ = std::make_unique<RankedMembers>(limits.hash_seed);
  large_->prepare_for(members);
}

std::unique_ptr<Value> SortedSet::clone() const {
  auto copy = std::make_unique<SortedSet>();
  copy->packed_ = packed_;
  if (large_) copy->large_ = ranked_copy(large_->hash_seed());
  return copy;
}

bool SortedSet::release_some(size_t pieces) {
  if (!large_) return true;
  large_->release(pieces);
  return large_->size() == 0;
}

bool SortedSet::move_parts(Mover& mover, MoveCursor& cursor) {
  packed_.move(mover);
  mover.move(large_);
  return !large_ || large_->move_some(mover, cursor);
}

std::optional<double> SortedSet::score_of(std::string_view member) const {
  if (large_) return large_->score_of(member);
  const auto found = packed_.find(member, 2);
  return found ? std::optional(score_at(packed_.next(*found))) : std::nullopt;
}

std::optional<size_t> SortedSet::rank_of(std::string_view member) const {
  if (large_) return large_->rank_of(member);
  const PackedItem wanted(member);
  size_t rank = 0;
  for (Packed::Position at = 0; at < packed_.length(); at = packed_.next(packed_.next(at))) {
    if (packed_.at(at) == wanted) return rank;
    ++rank;
  }
  return std::nullopt;
}

size_t SortedSet::count_below_score(double score, bool or_equal) const {
  if (large_) return large_->count_below_score(score, or_equal);
  size_t count = 0;
  for (Packed::Position at = 0; at < packed_.length(); at = packed_.next(at), ++count) {
    at = packed_.next(at);
    if (or_equal ? score_at(at) > score : score_at(at) >= score) break;
  }
  return count;
}

size_t SortedSet::count_below_member(std::string_view member, bool or_equal) const {
  if (large_) return large_->count_below_member(member, or_equal);
  size_t count = 0;
  walk(all(), false, [&](ScoredMember at) {
    const bool is_below = or_equal ? at.member <= member : at.member < member;
    if (is_below) ++count;
    return is_below;
  });
  return count;
}

void SortedSet::insert(ScoredMember added, const SortedSetLimits& limits) {
  if (!large_ &&
      (size() >= limits.packed_members || added.member.size() > limits.packed_member_bytes ||
       packed_.length() + added.member.size() > most_packed_bytes)) {
    large_ = ranked_copy(limits.hash_seed);
    packed_ = Packed();
  }
  large_ ? large_->insert(added) : insert_packed(added);
}

/// Searches from the top, since scores are so often times.
void SortedSet::insert_packed(ScoredMember added) {
  Packed::Position after = packed_.length();
  while (after > 0) {
    const Packed::Position score_position = packed_.previous(after);
    const double score = score_at(score_position);
    if (score < added.score) break;
    const Packed::Position member = packed_.previous(score_position);
    if (score == added.score && packed_.at(member).text() < added.member) break;
    after = member;
  }
  packed_.insert(after, {added.member, PackedScore(added.score).item()});
}

void SortedSet::rescore(ScoredMember changed) {
  if (large_) return large_->rescore(changed);
  erase(changed.member);
  insert_packed(changed);
}

bool SortedSet::erase(std::string_view member) {
  if (large_) {
    const auto rank = large_->rank_of(member);
    if (rank) large_->erase_at(*rank);
    return rank.has_value();
  }
  const auto found = packed_.find(member, 2);
  if (found) packed_.erase(*found, 2);
  return found.has_value();
}

void SortedSet::erase(RankRange ranks) {
  if (ranks.size() == 0) return;
  if (!large_) return packed_.erase(packed_.position_of(ranks.first * 2), ranks.size() * 2);
  large_->erase_between(ranks.first, ranks.last);
}

}  // namespace miniredis
