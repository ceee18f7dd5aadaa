#pragma once

#include "store/types/member_table.hpp"
#include "store/types/packed.hpp"
#include "store/value.hpp"

namespace miniredis {

/// When a hash stops being packed, and the seed that it hashes with from then on.
struct HashLayout {
  size_t packed_fields = 512;
  size_t packed_length = 64;
  uint64_t seed = 0;
};

/// A hash: fields and values packed in turn, in insertion order, until it outgrows its layout.
class Hash final : public Value, public Movable {
 public:
  static constexpr ValueType kind = ValueType::hash;

  Hash() = default;
  explicit Hash(CellForm form) : packed_(PackedBlock(form)) {}
  explicit Hash(PackedBlock block) : packed_(std::move(block)) {}

  ValueType type() const override { return kind; }
  std::string_view encoding() const override { return table_ ? "hashtable" : "listpack"; }
  size_t bytes() const override;
  bool empty() const override { return size() == 0; }
  std::optional<CellForm> cell_form() const override { return packed_.cell_form(kind); }
  std::optional<PlainForm> plain_form() const override;
  std::unique_ptr<Value> clone() const override;
  bool release_some(size_t pieces) override { return !table_ || table_->release_some(pieces); }
  Value* move_object(Mover& mover) override { return mover.moved(this); }
  bool move_parts(Mover& mover, MoveCursor& cursor) override;

  size_t size() const { return table_ ? table_->size() : packed_.size() / 2; }
  std::optional<PackedItem> get(std::string_view field) const;
  /// For an empty hash that is about to get at least so many fields.
  void prepare_for(size_t fields, const HashLayout& layout);
  /// True if the field is new. Neither text may be a view of this hash.
  bool set(std::string_view field, std::string_view value, const HashLayout& layout);
  /// The same without a search, for a field that is known to be new.
  void add(std::string_view field, std::string_view value, const HashLayout& layout);
  /// False if it was not there.
  bool erase(std::string_view field);

  /// The hash must not be empty.
  MemberRef random_member(Random& random) const;
  std::vector<MemberRef> members() const;

  /// These call `visit(field, value)` with two views that last for that call.
  template <class Visit>
  void visit_member(MemberRef member, Visit&& visit) const {
    if (table_) {
      const auto [field, value] = std::get<const MemberRecord*>(member)->parts();
      visit(field, value);
    } else {
      const Packed::Position position = std::get<size_t>(member);
      visit(packed_.at(position).text(), packed_.at(packed_.next(position)).text());
    }
  }
  template <class Visit>
  void for_each(Visit visit) const {
    for_each_member([&](MemberRef member) { visit_member(member, visit); });
  }
  /// Visits a few fields, or all of a packed hash. Returns the next cursor, or 0 at the end.
  template <class Visit>
  uint64_t scan(uint64_t cursor, Visit visit) const {
    if (table_) return table_->scan(cursor, [&](MemberRef member) { visit_member(member, visit); });
    for_each(visit);
    return 0;
  }

 private:
  template <class Visit>
  void for_each_member(Visit visit) const {
    if (table_) return table_->for_each(visit);
    for (size_t position = 0; position < packed_.length(); position = packed_.skip(position, 2)) {
      visit(position);
    }
  }
  void unpack(uint64_t seed);

  Packed packed_;
  std::unique_ptr<MemberTable> table_;
};

}  // namespace miniredis
