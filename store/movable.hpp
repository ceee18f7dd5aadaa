#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "store/block_heap.hpp"

/// Ways to keep things in the `BlockHeap`. Whoever does must also show them to a `Mover`.
namespace miniredis {

/// A base for objects that `new` is to put there.
struct Movable {
  // Only the sized form of `delete` will do.
  static void* operator new(size_t bytes) { return BlockHeap::instance().allocate(bytes); }
  static void operator delete(void* object, size_t bytes) {
    BlockHeap::instance().release(object, bytes);
  }
};

/// A block is aligned to the largest power of two that divides its size, up to 64 at least.
template <class T>
struct MovableAllocator {
  using value_type = T;

  MovableAllocator() = default;
  template <class Other>
  MovableAllocator(MovableAllocator<Other> /*other*/) {}  // NOLINT(google-explicit-constructor)

  // NOLINTBEGIN(bugprone-sizeof-expression)
  T* allocate(size_t count) {
    return static_cast<T*>(BlockHeap::instance().allocate(count * sizeof(T)));
  }
  void deallocate(T* items, size_t count) {
    BlockHeap::instance().release(static_cast<void*>(items), count * sizeof(T));
  }
  // NOLINTEND(bugprone-sizeof-expression)
  friend bool operator==(MovableAllocator, MovableAllocator) = default;
};

template <class T>
using MovableVector = std::vector<T, MovableAllocator<T>>;
using MovableString = std::basic_string<char, std::char_traits<char>, MovableAllocator<char>>;

}  // namespace miniredis
