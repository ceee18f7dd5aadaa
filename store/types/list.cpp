#include "store/types/list.hpp"

#include <algorithm>
#include <utility>

#include "base/pace.hpp"

namespace miniredis {
namespace {

constexpr uint32_t smallest_node_bytes = 4096;
constexpr int largest_size_step = 5;
/// For nodes that are limited by their number of elements.
constexpr uint32_t usual_node_bytes = 8192;

/// One of jemalloc's size classes below the limit. It keeps a record of 128 bytes for each slab,
/// and a slab holds one node of 8 KiB but four of 7 KiB.
uint32_t node_bytes_for(int node_limit) {
  const uint32_t limit = node_limit < 0 ? smallest_node_bytes
                                              << (-std::max(node_limit, -largest_size_step) - 1)
                                        : usual_node_bytes;
  return limit / 8 * 7;
}

size_t remove_from_node(Packed& node, const PackedItem& item, ListEnd from, size_t most) {
  size_t removed = 0;
  if (from == ListEnd::left) {
    for (Packed::Position position = 0; position < node.length() && removed < most;) {
      if (node.at(position) == item) {
        node.erase(position);
        ++removed;
      } else {
        position = node.next(position);
      }
    }
    return removed;
  }
  for (Packed::Position position = node.length(); position > 0 && removed < most;) {
    position = node.previous(position);
    if (node.at(position) != item) continue;
    node.erase(position);
    ++removed;
  }
  return removed;
}

}  // namespace

List::List(Packed only, int node_limit)
    : nodes_(std::move(only)),
      node_elements_(node_limit < 0 ? UINT32_MAX : static_cast<uint32_t>(std::max(node_limit, 1))),
      node_bytes_(node_bytes_for(node_limit)) {}

bool List::release_some(size_t pieces) {
  if (nodes_.count() <= pieces) return true;
  nodes_.erase(0, pieces);
  return false;
}

List::Place List::locate(size_t index) const {
  size_t number = 0;
  if (index < size() / 2) {
    for (; index >= nodes_[number].size(); ++number) index -= nodes_[number].size();
  } else {
    size_t from_right = size() - index;
    for (number = nodes_.count() - 1; from_right > nodes_[number].size(); --number) {
      from_right -= nodes_[number].size();
    }
    index = nodes_[number].size() - from_right;
  }
  return {number, nodes_[number].position_of(index)};
}

PackedItem List::at(size_t index) const {
  const Place place = locate(index);
  return nodes_[place.node].at(place.position);
}

bool List::fits_a_node(size_t elements, size_t length) const {
  return elements <= 1 || (elements <= node_elements_ && length <= node_bytes_);
}

void List::push(ListEnd end, const PackedItem& item) {
  const Packed& outermost = nodes_[node_from(end, 0)];
  if (!fits_a_node(outermost.size() + 1, outermost.length() + item.packed_length())) {
    nodes_.insert(end == ListEnd::left ? 0 : nodes_.count(), Packed());
  }
  nodes_.change(node_from(end, 0),
                [&](Packed& node) { node.insert(end == ListEnd::left ? 0 : node.length(), item); });
}

void List::drop(ListEnd end, size_t count) {
  while (count > 0) {
    const size_t number = node_from(end, 0);
    const size_t dropped = std::min(count, nodes_[number].size());
    if (dropped == nodes_[number].size()) {
      const size_t work = 1 + nodes_[number].bytes() / bytes_dropped_per_work;
      nodes_.erase(number, 1);
      if (count > dropped) Pace::step_of_edit(work);
    } else {
      nodes_.change(number, [&](Packed& node) {
        node.erase(end == ListEnd::left ? 0 : node.position_of(node.size() - dropped), dropped);
      });
    }
    count -= dropped;
  }
}

void List::insert(size_t before, const PackedItem& item) { splice(locate(before), 0, item); }

void List::replace(size_t index, const PackedItem& item) { splice(locate(index), 1, item); }

void List::splice(Place place, size_t removed, const PackedItem& item) {
  const Packed& target = nodes_[place.node];
  const size_t freed = target.skip(place.position, removed) - place.position;
  if (fits_a_node(target.size() - removed + 1, target.length() - freed + item.packed_length())) {
    nodes_.change(place.node, [&](Packed& node) {
      node.splice(place.position, removed, {&item, 1});
    });
    return;
  }
  Packed middle;
  middle.push_back(item);
  Packed tail;
  nodes_.change(place.node, [&](Packed& node) {
    tail = node.split_off(place.position + freed);
    node.erase(place.position, removed);
  });
  nodes_.insert(place.node + 1, std::move(middle));
  nodes_.insert(place.node + 2, std::move(tail));
  merge_nodes(place.node, place.node + 2);
}

size_t List::remove(const PackedItem& item, ListEnd from, size_t most) {
  size_t removed = 0;
  size_t first_changed = SIZE_MAX;
  size_t last_changed = 0;
  for (size_t steps = 0; steps < nodes_.count() && removed < most; ++steps) {
    const size_t number = node_from(from, steps);
    Pace::step_of_edit(nodes_[number].size());
    if (!nodes_[number].find(item)) continue;
    nodes_.change(number, [&](Packed& node) {
      removed += remove_from_node(node, item, from, most - removed);
    });
    first_changed = std::min(first_changed, number);
    last_changed = std::max(last_changed, number);
  }
  if (removed > 0) merge_nodes(first_changed, last_changed);
  return removed;
}

/// Joins the nodes from `first` to `last` and their two neighbours wherever a pair fits in one, so
/// that changes in the middle leave neither empty nodes nor a trail of small ones.
void List::merge_nodes(size_t first, size_t last) {
  size_t kept = first == 0 ? 0 : first - 1;
  const size_t end = std::min(last + 2, nodes_.count());
  for (size_t number = kept + 1; number < end; ++number) {
    Pace::step_of_edit(Pace::work_for_bytes(nodes_[number].bytes() / 8));
    Packed next = nodes_.take(number);
    if (!fits_a_node(nodes_[kept].size() + next.size(), nodes_[kept].length() + next.length()) &&
        !nodes_[kept].empty() && !next.empty()) {
      ++kept;
    }
    nodes_.change(kept, [&](Packed& node) {
      if (node.empty()) {
        node = std::move(next);
      } else {
        node.append(next);
      }
    });
  }
  nodes_.erase(kept + 1, end - kept - 1);
}

}  // namespace miniredis
