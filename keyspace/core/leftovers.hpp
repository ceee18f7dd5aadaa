#pragma once

#include <cstddef>
#include <deque>
#include <functional>
#include <iterator>
#include <memory>

namespace miniredis {

/// Frees, a little at a time, the state that clients have given up: the graveyard's counterpart for
/// what is not data. Its owners have stopped heeding it by then, so it ends in one instant.
class Leftovers {
 public:
  /// `free_one` frees one item, or returns false if none is left. A few go at once.
  void add(size_t bytes, std::function<bool()> free_one);

  /// For a container whose items nothing refers to.
  template <class Container>
  void add_items(size_t bytes, Container items) {
    if (items.size() <= items_at_once) return;
    add(bytes, [left = std::make_shared<Container>(std::move(items))] {
      if (left->empty()) return false;
      left->erase(std::prev(left->end()));
      return true;
    });
  }

  bool empty() const { return piles_.empty(); }
  /// A pile counts in full until the last of it has gone.
  size_t bytes() const { return bytes_; }

  /// About 50 µs of work.
  void free_some() { free_items(items_at_once); }
  /// Whoever adds an item to a client's state calls this, so that nobody can outrun the freeing.
  void keep_up() {
    if (!empty()) free_items(4);
  }

 private:
  static constexpr size_t items_at_once = 128;

  struct Pile {
    size_t bytes = 0;
    std::function<bool()> free_one;
  };

  void free_items(size_t count);

  std::deque<Pile> piles_;
  size_t bytes_ = 0;
};

}  // namespace miniredis
