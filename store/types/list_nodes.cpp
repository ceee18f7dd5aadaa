#include "store/types/list_nodes.hpp"

#include <algorithm>
#include <bit>
#include <cstdint>

#include "base/pace.hpp"

namespace miniredis {

ListNodes::ListNodes(const ListNodes& other) : only_(other.only_) {
  if (!other.ring_) return;
  ring_ = std::make_unique<Ring>();
  ring_->places.resize(other.ring_->places.size());
  for (; ring_->count < other.count(); ++ring_->count) {
    const Packed& node = (*ring_)[ring_->count] = other[ring_->count];
    ring_->count_in(node);
    Pace::step(Pace::work_for_bytes(node.bytes()));
  }
}

size_t ListNodes::bytes() const {
  if (!ring_) return only_.bytes();
  return allocated_size(sizeof(Ring)) + allocated_size(ring_->places.size() * sizeof(Packed)) +
         ring_->node_bytes;
}

Packed ListNodes::take(size_t number) {
  Packed taken;
  change(number, [&](Packed& node) { std::swap(taken, node); });
  return taken;
}

void ListNodes::insert(size_t before, Packed node) {
  if (!ring_) {
    ring_ = std::make_unique<Ring>();
    ring_->places.resize(2);
    ring_->count = 1;
    only_.stop_borrowing();
    ring_->count_in(only_);
    std::swap(ring_->places[0], only_);
  }
  Ring& ring = *ring_;
  if (ring.count == ring.places.size()) ring.resize(ring.count * 2);
  if (before < ring.count - before) {
    --ring.head;
    for (size_t number = 0; number < before; ++number) std::swap(ring[number], ring[number + 1]);
  } else {
    for (size_t number = ring.count; number > before; --number) {
      std::swap(ring[number], ring[number - 1]);
    }
  }
  ++ring.count;
  ring.count_in(node);
  ring[before] = std::move(node);
}

void ListNodes::erase(size_t first, size_t count) {
  for (size_t number = first; number < first + count; ++number) take(number);
  if (!ring_ || count == 0) return;
  Ring& ring = *ring_;
  ring.count -= count;
  if (first < ring.count - first) {
    for (size_t number = first; number-- > 0;) std::swap(ring[number], ring[number + count]);
    ring.head += count;
  } else {
    for (size_t number = first; number < ring.count; ++number) {
      std::swap(ring[number], ring[number + count]);
    }
  }
  if (ring.count <= 1) {
    std::swap(only_, ring[0]);
    ring_.reset();
  } else if (ring.count * 4 <= ring.places.size()) {
    ring.resize(std::bit_ceil(ring.count * 2));
  }
}

bool ListNodes::move_some(Mover& mover, MoveCursor& cursor) {
  only_.move(mover);
  if (!ring_) return true;
  mover.move(ring_);
  Ring& ring = *ring_;
  mover.move(ring.places);
  if (std::exchange(cursor.stage, 1) == 0) cursor.place = ring.head;
  size_t number = std::max<int64_t>(static_cast<int64_t>(cursor.place - ring.head), 0);
  while (number < ring.count) {
    ring[number++].move(mover);
    if (mover.is_spent()) break;
  }
  cursor.place = ring.head + number;
  return number >= ring.count;
}

void ListNodes::Ring::resize(size_t capacity) {
  MovableVector<Packed> resized(capacity);
  for (size_t number = 0; number < count; ++number)
    std::swap(resized[(head + number) & (capacity - 1)], (*this)[number]);
  places = std::move(resized);
}

}  // namespace miniredis
