#include "store/types/set.hpp"

#include "base/pace.hpp"

namespace miniredis {
namespace {

/// A packed set is searched from its start, so it stays short.
constexpr size_t most_packed_members = 128;
constexpr size_t longest_packed_member = 64;

}  // namespace

size_t Set::bytes() const {
  return allocated_size(sizeof(Set)) +
         (table_ ? table_->bytes() : integers_.bytes() + packed_.bytes());
}

std::unique_ptr<Value> Set::clone() const {
  auto copy = std::make_unique<Set>();
  copy->integers_ = integers_;
  copy->packed_ = packed_;
  if (table_) copy->table_ = std::make_unique<MemberTable>(*table_);
  return copy;
}

bool Set::move_parts(Mover& mover, MoveCursor& cursor) {
  integers_.move(mover);
  packed_.move(mover);
  mover.move(table_);
  return !table_ || table_->move_some(mover, cursor.place);
}

bool Set::contains(const PackedItem& member) const {
  if (table_) return table_->find(member.text()) != nullptr;
  if (is_integers()) return member.is_integer() && integers_.contains(member.integer());
  return packed_.find(member).has_value();
}

void Set::prepare_for(size_t members, const SetLayout& layout) {
  if (members <= std::max(layout.sorted_integers, most_packed_members)) return;
  unpack(layout.seed);
  table_->prepare_for(members);
}

bool Set::add(const PackedItem& member, const SetLayout& layout) {
  if (table_) return table_->put(member.text(), {});
  if (is_integers() && member.is_integer() &&
      size() < std::min(layout.sorted_integers, PackedBlock::max_count)) {
    return integers_.insert(member.integer());
  }
  if (contains(member)) return false;
  if (size() < most_packed_members && member.text().size() <= longest_packed_member) {
    pack_integers();
    packed_.push_back(member);
    return true;
  }
  unpack(layout.seed);
  return table_->put(member.text(), {});
}

bool Set::erase(const PackedItem& member) {
  if (table_) return table_->erase(member.text());
  if (is_integers()) return member.is_integer() && integers_.erase(member.integer());
  const auto position = packed_.find(member);
  if (position) packed_.erase(*position);
  return position.has_value();
}

MemberRef Set::random_member(Random& random) const {
  if (table_) return table_->random_member(random);
  const size_t index = random.below(size());
  return is_integers() ? index : packed_.position_of(index);
}

std::vector<MemberRef> Set::members() const {
  std::vector<MemberRef> all;
  all.reserve(size());
  for_each_member([&](MemberRef member) {
    all.push_back(member);
    Pace::step();
  });
  return all;
}

PackedItem Set::at(MemberRef member) const {
  if (table_) return std::get<const MemberRecord*>(member)->parts().name;
  const size_t place = std::get<size_t>(member);
  return is_integers() ? PackedItem(integers_[place]) : packed_.at(place);
}

void Set::pack_integers() {
  if (!is_integers()) return;
  // A new set may have borrowed room for its first members.
  if (integers_.size() == 0) packed_ = Packed(integers_.take_block());
  for (size_t index = 0; index < integers_.size(); ++index) {
    packed_.push_back(PackedItem(integers_[index]));
  }
  integers_ = PackedIntegers();
}

void Set::unpack(uint64_t seed) {
  auto table = std::make_unique<MemberTable>(seed);
  for_each([&](const PackedItem& member) { table->put(member.text(), {}); });
  table_ = std::move(table);
  integers_ = PackedIntegers();
  packed_ = Packed();
}

}  // namespace miniredis
