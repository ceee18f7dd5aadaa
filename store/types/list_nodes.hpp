#pragma once

#include <memory>
#include <utility>

#include "store/types/packed.hpp"

namespace miniredis {

/// A list's packed nodes in order, with running totals. One node is held in place; more are kept
/// in a ring, so that either end can gain or lose one in constant time.
class ListNodes {
 public:
  explicit ListNodes(Packed only) : only_(std::move(only)) {}
  ListNodes(ListNodes&&) noexcept = default;
  ListNodes(const ListNodes& other);
  ListNodes& operator=(const ListNodes&) = delete;

  /// At least one. A node is left empty only if it is the only one.
  size_t count() const { return ring_ ? ring_->count : 1; }
  size_t elements() const { return ring_ ? ring_->elements : only_.size(); }
  size_t bytes() const;

  const Packed& operator[](size_t number) const { return ring_ ? (*ring_)[number] : only_; }

  /// Calls `edit(Packed&)` on a node.
  template <class Editor>
  void change(size_t number, Editor edit) {
    if (!ring_) return edit(only_);
    Packed& node = (*ring_)[number];
    ring_->leave_out(node);
    edit(node);
    ring_->count_in(node);
  }
  /// Leaves the node empty.
  Packed take(size_t number);

  /// These move the nodes on whichever side has fewer.
  void insert(size_t before, Packed node);
  void erase(size_t first, size_t count);

  /// As `Value::move_parts`.
  bool move_some(Mover& mover, MoveCursor& cursor);

 private:
  struct Ring : Movable {
    MovableVector<Packed> places;  ///< A power of two of them.
    size_t head = 0;  ///< A node's number plus this stays the same while the ends change.
    size_t count = 0;
    size_t elements = 0;
    size_t node_bytes = 0;

    Packed& operator[](size_t number) { return places[(head + number) & (places.size() - 1)]; }
    void count_in(const Packed& node) {
      elements += node.size();
      node_bytes += node.bytes();
    }
    void leave_out(const Packed& node) {
      elements -= node.size();
      node_bytes -= node.bytes();
    }
    void resize(size_t capacity);
  };

  Packed only_;
  std::unique_ptr<Ring> ring_;
};

}  // namespace miniredis
