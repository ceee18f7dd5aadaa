#pragma once

#include <algorithm>
#include <bit>
#include <concepts>
#include <cstdint>
#include <cstring>
#include <iterator>
#include <memory>
#include <string>
#include <utility>
#include <vector>

#include "store/movable.hpp"
#include "store/size_classes.hpp"

namespace miniredis {

/// How far the moving of one value's parts has got. The value may change between two steps, or be
/// another one altogether, so any cursor must be safe with any value.
struct MoveCursor {
  unsigned stage = 0;
  uint64_t place = 0;  ///< 0 at the start of each stage.
  std::string group;
  std::string consumer;
};

/// Is shown blocks by their owners, and moves those that lie on condemned pages. It also reckons
/// what that has cost, so that the owners can stop in time.
class Mover {
 public:
  /// In rough nanoseconds.
  static constexpr size_t step_cost = 50'000;
  static constexpr size_t look_cost = 4;
  static constexpr size_t fetch_cost = 60;
  static constexpr size_t cost_of_moving(size_t blocks, size_t bytes) {
    return blocks * 250 + bytes / 4;
  }

  Mover() : filter_(std::bit_ceil(2 * BlockHeap::instance().usage().pages + 4096)) {}
  /// One that moves blocks wherever they lie, which shows whether their owners let go of them all.
  static Mover of_everything() {
    Mover mover;
    mover.filter_.flip();
    mover.moves_everything_ = true;
    return mover;
  }
  bool moves_everything() const { return moves_everything_; }
  void add_condemned(const void* page) { filter_[bit_of(page)] = true; }

  void begin_step(size_t cost = step_cost) { left_ = cost; }
  void spend(size_t cost) { left_ -= std::min(left_, cost); }
  bool is_spent() const { return left_ == 0; }

  /// Rules most blocks out by their address, so that they need not be read to learn their size.
  bool may_move(const void* block) {
    spend(look_cost);
    return block != nullptr && filter_[bit_of(block)];
  }
  /// The caller then moves it.
  bool must_move(const void* block, size_t bytes) {
    if (!may_move(block) || bytes > BlockHeap::largest_block) return false;
    if (!moves_everything_ && !BlockHeap::instance().is_condemned(block, bytes)) return false;
    spend(cost_of_moving(1, bytes));
    return true;
  }

  /// These two return where it is now.
  template <class T>
  T* moved_bytes(T* block, size_t bytes) {
    if (!must_move(block, bytes)) return block;
    void* const copy = std::memcpy(BlockHeap::instance().allocate(bytes), block, bytes);
    BlockHeap::instance().release(block, bytes);
    return static_cast<T*>(copy);
  }
  template <std::derived_from<Movable> T>
  T* moved(T* object) {
    if (!must_move(object, sizeof(T))) return object;
    T* const copy = new T(std::move(*object));
    delete object;
    return copy;
  }

  template <class T>
  void move(std::unique_ptr<T>& object) {
    if (must_move(object.get(), sizeof(T))) object = std::make_unique<T>(std::move(*object));
  }
  template <class T>
  void move(MovableVector<T>& items) {
    // NOLINTNEXTLINE(bugprone-sizeof-expression)
    if (!must_move(static_cast<void*>(items.data()), items.capacity() * sizeof(T))) return;
    MovableVector<T> copy;
    copy.reserve(items.capacity());
    std::ranges::move(items, std::back_inserter(copy));
    items.swap(copy);
  }
  bool must_move(const MovableString& text) {
    const bool has_block = text.capacity() > MovableString().capacity();
    return has_block && must_move(text.data(), text.capacity() + 1);
  }

 private:
  size_t bit_of(const void* block) const {
    return reinterpret_cast<uintptr_t>(block) / page_bytes & (filter_.size() - 1);
  }

  std::vector<bool> filter_;  ///< Has the condemned pages' bits set, which other pages may share.
  size_t left_ = step_cost;
  bool moves_everything_ = false;
};

}  // namespace miniredis
