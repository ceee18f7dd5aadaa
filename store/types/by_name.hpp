#pragma once

#include <functional>
#include <map>
#include <string>
#include <string_view>
#include <utility>

#include "store/allocator.hpp"
#include "store/mover.hpp"

/// A stream's groups, and a group's consumers.
namespace miniredis {

template <class T>
using ByName =
    std::map<MovableString, T, std::less<>, MovableAllocator<std::pair<const MovableString, T>>>;

/// What one element of a `ByName<T>` allocates.
template <class T>
size_t bytes_by_name(std::string_view name) {
  constexpr size_t tree_links = 4 * sizeof(void*);
  const bool is_inline = name.size() <= MovableString().capacity();
  return allocated_size(tree_links + sizeof(typename ByName<T>::value_type)) +
         (is_inline ? 0 : allocated_size(name.size() + 1));
}

/// Pointers to a moved object are mended in one step, so with more of them it stays. The page that
/// it then keeps is less than they take.
constexpr size_t most_links_to_moved = 2048;

template <class T>
bool must_move(const std::pair<const MovableString, T>& element, Mover& mover) {
  return mover.must_move(&element, sizeof element) || mover.must_move(element.first);
}

template <class T>
auto move_element(ByName<T>& map, typename ByName<T>::iterator element) {
  const auto old = map.extract(element);
  return map.try_emplace(old.key(), std::move(old.mapped())).first;
}

/// Calls `move_some(iterator&)` for the elements from the name `next` on, until that is false or
/// the mover is spent. `next` is left at the one to go on with, or empty at the end, when this is
/// true.
template <class T, class MoveSome>
bool move_by_name(ByName<T>& map, std::string& next, Mover& mover, MoveSome move_some) {
  auto element = map.lower_bound(std::string_view(next));
  while (element != map.end() && move_some(element)) {
    mover.spend(Mover::fetch_cost);
    ++element;
    if (mover.is_spent()) break;
  }
  next = element == map.end() ? std::string_view() : element->first;
  return element == map.end();
}

}  // namespace miniredis
