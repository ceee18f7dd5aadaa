#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <optional>
#include <span>
#include <type_traits>
#include <utility>

#include "store/allocator.hpp"
#include "store/mover.hpp"

namespace miniredis {

/// A sequence of small, trivially copyable items with O(log n) access, insertion and removal by
/// rank. Kept sorted by its user, it is an ordered set that knows every item's rank.
///
/// It is a counted B+tree. A branch holds a copy of the first item under it, to steer searches, and
/// the number of items under it, to steer by rank. The copy is renewed by every insertion and
/// removal, so it never outlives its item.
template <class Item>
class RankTree {
  static_assert(std::is_trivially_copyable_v<Item>);

 public:
  RankTree() = default;
  RankTree(const RankTree&) = delete;
  RankTree(RankTree&& other) noexcept
      : root_(std::exchange(other.root_, {})),
        height_(std::exchange(other.height_, 0)),
        node_units_(std::exchange(other.node_units_, 0)) {}
  RankTree& operator=(const RankTree&) = delete;
  ~RankTree() {
    if (!empty()) destroy(root_, height_);
  }

  size_t size() const { return root_.size; }
  bool empty() const { return root_.size == 0; }
  /// Its nodes, without the object itself.
  size_t bytes() const { return size_t{node_units_} * leaf_bytes; }

  /// A change through the reference must leave alone whatever searches look at.
  Item& operator[](size_t rank) { return item_at(rank); }
  const Item& operator[](size_t rank) const { return item_at(rank); }

  /// The number of leading items for which `is_before(item)` holds.
  template <class IsBefore>
  size_t count_before(IsBefore is_before) const {
    if (empty()) return 0;
    size_t rank = 0;
    const Branch* at = &root_;
    for (uint32_t height = height_; height > 0; --height) {
      const std::span<Branch> branches = node<Branch>(*at).used();
      const auto next = std::partition_point(branches.begin() + 1, branches.end(),
                                             [&](const Branch& b) { return is_before(b.first); });
      for (at = branches.data(); at != &next[-1]; ++at) rank += at->size;
    }
    const std::span<Item> items = node<Item>(*at).used();
    return rank + (std::partition_point(items.begin(), items.end(), is_before) - items.begin());
  }

  void insert(size_t rank, const Item& item) {
    if (empty()) root_.node = new_node<Item>();
    const std::optional<Branch> sibling = insert_under(root_, height_, rank, item, rank == size());
    if (!sibling) return;
    Node<Branch>* top = new_node<Branch>();
    top->insert(0, root_);
    top->insert(1, *sibling);
    root_ = branch_to(*top);
    ++height_;
  }

  void erase(size_t rank) {
    erase_under(root_, height_, rank);
    for (; height_ > 0 && node<Branch>(root_).count == 1; --height_) {
      Node<Branch>& top = node<Branch>(root_);
      root_ = top.elements[0];
      delete_node(top);
    }
    if (empty()) delete_node(node<Item>(root_));
  }

  /// Calls `visit(item)` for the ranks in [first, last), from either end, until it returns false.
  template <class Visit>
  void walk(size_t first, size_t last, bool backwards, Visit visit) const {
    if (first < last) walk_under(root_, height_, first, last, backwards, visit);
  }

  template <class Visit>
  void for_each(Visit visit) const {
    walk(0, size(), false, [&](const Item& item) {
      visit(item);
      return true;
    });
  }

  /// Shows the mover the nodes, and calls `move_item(item)`, until the mover is spent. `left` is 0
  /// at the start and at the end, when this is true. It goes from the top down, so that removals
  /// between two calls make it miss nothing.
  template <class MoveItem>
  bool move_some(Mover& mover, uint64_t& left, MoveItem move_item) {
    if (left == 0 || left > size()) left = size();
    while (left > 0) {
      left -= move_leaf(root_, height_, left - 1, mover, move_item);
      if (mover.is_spent()) break;
    }
    return left == 0;
  }
  bool move_some(Mover& mover, uint64_t& left) {
    return move_some(mover, left, [](Item& /*item*/) {});
  }

 private:
  static constexpr size_t leaf_bytes = 512;
  static constexpr size_t inner_bytes = 1024;
  static_assert(allocated_size(leaf_bytes) == leaf_bytes);

  struct Branch {
    Item first;
    void* node;
    size_t size;
  };

  template <class Element>
  static constexpr size_t node_bytes = std::is_same_v<Element, Item> ? leaf_bytes : inner_bytes;

  /// A leaf of items, or an inner node of branches.
  template <class Element>
  struct Node : Movable {
    static constexpr size_t capacity = (node_bytes<Element> - sizeof(size_t)) / sizeof(Element);

    size_t count = 0;
    std::array<Element, capacity> elements;

    std::span<Element> used() { return {elements.data(), count}; }
    Element* at(size_t position) { return elements.data() + position; }

    void insert(size_t position, const Element& element) {
      std::copy_backward(at(position), at(count), at(count + 1));
      *at(position) = element;
      ++count;
    }
    void erase(size_t position) {
      std::copy(at(position + 1), at(count), at(position));
      --count;
    }
    /// Moves elements to or from the next node, so that this one has `wanted`.
    void share_with(Node& next, size_t wanted) {
      if (wanted < count) {
        std::copy_backward(next.at(0), next.at(next.count), next.at(next.count + count - wanted));
        std::copy(at(wanted), at(count), next.at(0));
      } else if (wanted > count) {
        std::copy(next.at(0), next.at(wanted - count), at(count));
        std::copy(next.at(wanted - count), next.at(next.count), next.at(0));
      }
      next.count = next.count + count - wanted;
      count = wanted;
    }
  };

  template <class Element>
  static Node<Element>& node(const Branch& branch) {
    return *static_cast<Node<Element>*>(branch.node);
  }
  template <class Element>
  Node<Element>* new_node() {
    static_assert(allocated_size(sizeof(Node<Element>)) == node_bytes<Element>);
    node_units_ += node_bytes<Element> / leaf_bytes;
    return new Node<Element>;
  }
  template <class Element>
  void delete_node(Node<Element>& unused) {
    node_units_ -= node_bytes<Element> / leaf_bytes;
    delete &unused;
  }

  static Branch branch_to(Node<Item>& leaf) { return {leaf.elements[0], &leaf, leaf.count}; }
  static Branch branch_to(Node<Branch>& inner) {
    size_t size = 0;
    for (const Branch& branch : inner.used()) size += branch.size;
    return {inner.elements[0].first, &inner, size};
  }

  /// The position of the child that holds `rank`, which becomes a rank within that child. The last
  /// child also takes the rank just past its end.
  static size_t child_for(const Branch& parent, size_t& rank) {
    const Node<Branch>& inner = node<Branch>(parent);
    size_t position = inner.count - 1;
    if (const size_t skipped = parent.size - inner.elements[position].size; rank >= skipped) {
      rank -= skipped;
      return position;
    }
    for (position = 0; rank >= inner.elements[position].size; ++position) {
      rank -= inner.elements[position].size;
    }
    return position;
  }

  Item& item_at(size_t rank) const {
    const Branch* at = &root_;
    for (uint32_t height = height_; height > 0; --height) {
      at = node<Branch>(*at).at(child_for(*at, rank));
    }
    return node<Item>(*at).elements[rank];
  }

  /// Returns the branch to a new next sibling, if the node had to split.
  std::optional<Branch> insert_under(Branch& at, uint32_t height, size_t rank, const Item& item,
                                     bool appends) {
    if (height == 0) return add_element(at, rank, item, appends);
    const size_t position = child_for(at, rank);
    Node<Branch>& inner = node<Branch>(at);
    const auto sibling = insert_under(inner.elements[position], height - 1, rank, item, appends);
    if (sibling) return add_element(at, position + 1, *sibling, appends);
    at.first = inner.elements[0].first;
    ++at.size;
    return std::nullopt;
  }

  template <class Element>
  std::optional<Branch> add_element(Branch& at, size_t position, const Element& element,
                                    bool appends) {
    Node<Element>& left = node<Element>(at);
    if (left.count < left.capacity) {
      left.insert(position, element);
      at = branch_to(left);
      return std::nullopt;
    }
    // Items that arrive in order leave nearly full nodes behind them.
    Node<Element>& right = *new_node<Element>();
    left.share_with(right, appends ? left.capacity - 1 : left.capacity / 2);
    if (position <= left.count) {
      left.insert(position, element);
    } else {
      right.insert(position - left.count, element);
    }
    at = branch_to(left);
    return branch_to(right);
  }

  void erase_under(Branch& at, uint32_t height, size_t rank) {
    if (height == 0) {
      node<Item>(at).erase(rank);
      at = branch_to(node<Item>(at));
      return;
    }
    Node<Branch>& inner = node<Branch>(at);
    const size_t position = child_for(at, rank);
    erase_under(inner.elements[position], height - 1, rank);
    height == 1 ? refill<Item>(inner, position) : refill<Branch>(inner, position);
    at.first = inner.elements[0].first;
    --at.size;
  }

  /// Merges a sparse child with a neighbour, or evens them out. So every node but the root keeps
  /// two elements or more.
  template <class Element>
  void refill(Node<Branch>& parent, size_t position) {
    constexpr size_t capacity = Node<Element>::capacity;
    if (node<Element>(parent.elements[position]).count >= capacity / 3) return;
    if (position + 1 == parent.count) --position;
    Node<Element>& left = node<Element>(parent.elements[position]);
    Node<Element>& right = node<Element>(parent.elements[position + 1]);
    const size_t total = left.count + right.count;
    left.share_with(right, total < capacity ? total : total / 2);
    parent.elements[position] = branch_to(left);
    if (right.count > 0) {
      parent.elements[position + 1] = branch_to(right);
    } else {
      delete_node(right);
      parent.erase(position + 1);
    }
  }

  template <class Visit>
  static bool walk_under(const Branch& at, uint32_t height, size_t first, size_t last,
                         bool backwards, Visit& visit) {
    if (height == 0) {
      const Node<Item>& leaf = node<Item>(at);
      if constexpr (requires { leaf.elements[0].prefetch(); }) {
        for (size_t position = first; position < last; ++position)
          leaf.elements[position].prefetch();
      }
      for (size_t step = 0; step < last - first; ++step) {
        if (!visit(leaf.elements[backwards ? last - 1 - step : first + step])) return false;
      }
      return true;
    }
    size_t offset = backwards ? last - 1 : first;
    size_t position = child_for(at, offset);
    for (size_t left = last - first; left > 0; backwards ? --position : ++position) {
      const Branch& child = node<Branch>(at).elements[position];
      const bool is_first_child = left == last - first;
      if (!is_first_child) offset = backwards ? child.size - 1 : 0;
      const size_t count = std::min(left, backwards ? offset + 1 : child.size - offset);
      const size_t start = backwards ? offset + 1 - count : offset;
      if (!walk_under(child, height - 1, start, start + count, backwards, visit)) return false;
      left -= count;
    }
    return true;
  }

  /// Covers the leaf that holds `rank`, and the way there. Returns how many items it has up to
  /// that.
  template <class MoveItem>
  static size_t move_leaf(Branch& at, uint32_t height, size_t rank, Mover& mover,
                          MoveItem& move_item) {
    mover.spend(Mover::fetch_cost);
    if (height == 0) {
      Node<Item>& leaf = *mover.moved(&node<Item>(at));
      for (Item& item : leaf.used()) move_item(item);
      at = branch_to(leaf);
      return rank + 1;
    }
    at.node = mover.moved(&node<Branch>(at));
    Branch& child = node<Branch>(at).elements[child_for(at, rank)];
    const size_t covered = move_leaf(child, height - 1, rank, mover, move_item);
    at.first = node<Branch>(at).elements[0].first;
    return covered;
  }

  void destroy(const Branch& at, uint32_t height) {
    if (height == 0) return delete_node(node<Item>(at));
    for (const Branch& child : node<Branch>(at).used()) destroy(child, height - 1);
    delete_node(node<Branch>(at));
  }

  Branch root_{};
  uint32_t height_ = 0;
  uint32_t node_units_ = 0;  ///< In leaves' worth of bytes.
};

}  // namespace miniredis
