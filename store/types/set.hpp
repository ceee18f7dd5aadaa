#pragma once

#include "store/types/member_table.hpp"
#include "store/types/packed.hpp"
#include "store/types/packed_integers.hpp"
#include "store/value.hpp"

namespace miniredis {

/// How many members a set keeps as sorted integers, and the seed that a large one hashes with.
struct SetLayout {
  size_t sorted_integers = 512;
  uint64_t seed = 0;
};

/// A set, in the first of three forms that it has not outgrown: integers in ascending order, short
/// members packed in insertion order, or a table. The other two are empty.
class Set final : public Value, public Movable {
 public:
  static constexpr ValueType kind = ValueType::set;

  Set() = default;
  explicit Set(CellForm form)
      : integers_(form.is_integers || form.length == 0 ? PackedBlock(form) : PackedBlock()),
        packed_(form.is_integers || form.length == 0 ? PackedBlock() : PackedBlock(form)) {}

  ValueType type() const override { return kind; }
  /// Redis 7.0 has no name for the packed form.
  std::string_view encoding() const override { return is_integers() ? "intset" : "hashtable"; }
  size_t bytes() const override;
  bool empty() const override { return size() == 0; }
  std::optional<CellForm> cell_form() const override {
    return is_integers() ? integers_.cell_form(kind) : packed_.cell_form(kind);
  }
  std::unique_ptr<Value> clone() const override;
  bool release_some(size_t pieces) override { return !table_ || table_->release_some(pieces); }
  Value* move_object(Mover& mover) override { return mover.moved(this); }
  bool move_parts(Mover& mover, MoveCursor& cursor) override;

  size_t size() const { return table_ ? table_->size() : integers_.size() + packed_.size(); }
  bool contains(const PackedItem& member) const;
  /// For an empty set that is about to get at least so many members.
  void prepare_for(size_t members, const SetLayout& layout);
  /// These are false if they changed nothing.
  bool add(const PackedItem& member, const SetLayout& layout);
  bool erase(const PackedItem& member);

  /// The set must not be empty.
  MemberRef random_member(Random& random) const;
  std::vector<MemberRef> members() const;
  PackedItem at(MemberRef member) const;

  /// These call `visit(PackedItem)`.
  template <class Visit>
  void for_each(Visit visit) const {
    for_each_member([&](MemberRef member) { visit(at(member)); });
  }
  /// Visits a few members, or all of a small set. Returns the next cursor, or 0 at the end.
  template <class Visit>
  uint64_t scan(uint64_t cursor, Visit visit) const {
    if (table_) return table_->scan(cursor, [&](MemberRef member) { visit(at(member)); });
    for_each(visit);
    return 0;
  }

 private:
  bool is_integers() const { return !table_ && packed_.empty(); }
  template <class Visit>
  void for_each_member(Visit visit) const {
    if (table_) return table_->for_each(visit);
    for (size_t index = 0; index < integers_.size(); ++index) visit(index);
    for (size_t position = 0; position < packed_.length(); position = packed_.next(position)) {
      visit(position);
    }
  }
  void pack_integers();
  void unpack(uint64_t seed);

  PackedIntegers integers_;
  Packed packed_;
  std::unique_ptr<MemberTable> table_;
};

}  // namespace miniredis
