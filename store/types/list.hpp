#pragma once

#include "store/types/list_nodes.hpp"
#include "store/value.hpp"

namespace miniredis {

enum class ListEnd : uint8_t { left, right };

/// A list, as a row of packed nodes of bounded size. Work at either end takes constant time, and
/// finding an index steps over whole nodes from the nearer end.
///
/// No element given to it may be a view of this list.
class List final : public Value, public Movable {
 public:
  static constexpr ValueType kind = ValueType::list;

  /// `node_limit` is a value of list-max-listpack-size.
  explicit List(int node_limit = -2) : List(Packed(), node_limit) {}
  explicit List(CellForm form, int node_limit = -2) : List(Packed(PackedBlock(form)), node_limit) {}

  ValueType type() const override { return kind; }
  std::string_view encoding() const override { return "quicklist"; }
  size_t bytes() const override { return allocated_size(sizeof(List)) + nodes_.bytes(); }
  bool empty() const override { return size() == 0; }
  std::optional<CellForm> cell_form() const override {
    return nodes_.count() == 1 ? nodes_[0].cell_form(kind) : std::nullopt;
  }
  std::unique_ptr<Value> clone() const override { return std::make_unique<List>(*this); }
  bool release_some(size_t pieces) override;
  Value* move_object(Mover& mover) override { return mover.moved(this); }
  bool move_parts(Mover& mover, MoveCursor& cursor) override {
    return nodes_.move_some(mover, cursor);
  }

  size_t size() const { return nodes_.elements(); }
  /// Indexes count from the left, and must be in range.
  PackedItem at(size_t index) const;
  PackedItem at(ListEnd end) const { return at(end == ListEnd::left ? 0 : size() - 1); }

  /// Calls `visit(PackedItem)` going away from an end, starting `skipped` elements in, until it
  /// returns false.
  template <class Visit>
  void walk(ListEnd from, size_t skipped, Visit visit) const;
  template <class Visit>
  void for_each(Visit visit) const {
    for (size_t number = 0; number < nodes_.count(); ++number) nodes_[number].for_each(visit);
  }

  void push(ListEnd end, const PackedItem& item);
  static constexpr size_t bytes_dropped_per_work = 1024;
  /// Removes `count` elements, which must be there. This and `remove` go in `Pace`'s steps of an
  /// edit.
  void drop(ListEnd end, size_t count);
  /// `before` may be `size()`.
  void insert(size_t before, const PackedItem& item);
  void replace(size_t index, const PackedItem& item);
  /// Removes up to `most` elements equal to `item`, those nearest the end first. Returns how many.
  size_t remove(const PackedItem& item, ListEnd from, size_t most);

 private:
  struct Place {
    size_t node;
    Packed::Position position;
  };

  List(Packed only, int node_limit);

  Place locate(size_t index) const;
  size_t node_from(ListEnd end, size_t steps) const {
    return end == ListEnd::left ? steps : nodes_.count() - 1 - steps;
  }
  bool fits_a_node(size_t elements, size_t length) const;
  void splice(Place place, size_t removed, const PackedItem& item);
  void merge_nodes(size_t first, size_t last);

  ListNodes nodes_;
  uint32_t node_elements_;
  uint32_t node_bytes_;
};

template <class Visit>
void List::walk(ListEnd from, size_t skipped, Visit visit) const {
  if (skipped >= size()) return;
  auto [number, position] = locate(from == ListEnd::left ? skipped : size() - 1 - skipped);
  const Packed* node = &nodes_[number];
  while (visit(node->at(position))) {
    if (from == ListEnd::left) {
      position = node->next(position);
      if (position < node->length()) continue;
      if (++number == nodes_.count()) return;
      node = &nodes_[number];
      position = 0;
    } else {
      if (position == 0) {
        if (number == 0) return;
        node = &nodes_[--number];
        position = node->length();
      }
      position = node->previous(position);
    }
  }
}

}  // namespace miniredis
