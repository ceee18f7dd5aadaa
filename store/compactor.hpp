#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>

#include "store/store.hpp"

namespace miniredis {

/// Keeps resident memory close to used memory, in three ways. It packs pages whose cells have been
/// freed, and returns the empty ones; it has the allocator return its free pages; and when the heap
/// itself is full of holes, it walks the keys and copies small values into them.
///
/// It moves entries, so it runs only between commands.
class Compactor {
 public:
  explicit Compactor(Store& store) : store_(store) {}

  /// For after each batch and eviction: does what cannot wait if the limit is to hold, and so makes
  /// writers pay for the holes they cause.
  void keep_up(bool is_limited);
  /// The part of that which a limit also needs after each step of background freeing.
  void purge_if_much_was_freed();

  /// For each tick: decides what is worth doing in the background.
  void review();
  bool has_work() const { return has_pages_to_return() || packing_pages_ || walk_.has_value(); }
  /// Some tens of microseconds of that work.
  void work_some();

  uint64_t packed_pages() const { return packed_pages_; }

 private:
  struct Walk {
    int db = 0;
    uint64_t cursor = 0;
  };

  bool has_slack_over(size_t share_of_live, size_t at_least) const;
  bool has_pages_to_return() const { return store_.entries().pages().has_pages_to_return(); }
  void return_pages(int most);
  bool pack_page();

  void review_heap();
  void continue_walk();

  Store& store_;
  bool packing_pages_ = false;
  std::optional<Walk> walk_;
  size_t unavoidable_slack_ = 0;
  size_t unavoidable_heap_holes_ = 0;
  uint64_t released_at_purge_ = 0;
  size_t largest_index_since_purge_ = 0;
  uint64_t released_at_review_ = 0;
  size_t used_at_review_ = 0;
  unsigned ticks_ = 0;
  uint64_t packed_pages_ = 0;
};

}  // namespace miniredis
