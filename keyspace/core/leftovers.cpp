#include "keyspace/core/leftovers.hpp"

namespace miniredis {

void Leftovers::add(size_t bytes, std::function<bool()> free_one) {
  for (size_t count = 0; count < items_at_once; ++count) {
    if (!free_one()) return;
  }
  piles_.push_back({bytes, std::move(free_one)});
  bytes_ += bytes;
}

void Leftovers::free_items(size_t count) {
  for (; count > 0 && !empty(); --count) {
    if (piles_.front().free_one()) continue;
    bytes_ -= piles_.front().bytes;
    piles_.pop_front();
  }
}

}  // namespace miniredis
