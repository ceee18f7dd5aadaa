#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>

#include "store/block_heap.hpp"
#include "store/evacuation.hpp"
#include "store/store.hpp"

namespace miniredis {

/// Keeps resident memory close to used memory, in three ways. It packs pages whose cells have been
/// freed, and returns the empty ones; it does the same for the `BlockHeap`, by evacuations; and it
/// has jemalloc return its free pages.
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
  bool has_work() const {
    return has_pages_to_return() || heap_.has_pages_to_return() || packing_pages_ ||
           evacuation_.has_value();
  }
  /// Some tens of microseconds of that work.
  void work_some();

  uint64_t packed_pages() const { return packed_pages_; }
  /// The holes between cells and between blocks.
  size_t slack_bytes() const {
    return store_.entries().pages().slack_bytes() + heap_.usage().slack_bytes();
  }

 private:
  bool has_slack_over(size_t share_of_live, size_t at_least) const;
  bool has_pages_to_return() const { return store_.entries().pages().has_pages_to_return(); }
  void return_pages(int most);
  bool pack_page();

  size_t tolerated_block_slack() const;
  size_t footprint() const;
  void consider_evacuation();
  void keep_evacuation_up();
  void continue_evacuation();

  void review_allocator();

  Store& store_;
  bool packing_pages_ = false;
  size_t unavoidable_slack_ = 0;

  BlockHeap& heap_ = BlockHeap::instance();
  std::optional<Evacuation> evacuation_;
  bool is_limited_ = false;
  size_t footprint_at_evacuation_ = 0;
  /// What the last evacuation could not win back, or the running one has not yet.
  size_t remaining_block_slack_ = 0;

  uint64_t released_at_purge_ = 0;
  size_t largest_index_since_purge_ = 0;
  uint64_t released_at_review_ = 0;
  size_t used_at_review_ = 0;
  unsigned ticks_ = 0;
  uint64_t packed_pages_ = 0;
};

}  // namespace miniredis
