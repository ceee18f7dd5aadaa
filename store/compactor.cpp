#include "store/compactor.hpp"

#include <algorithm>

#include "store/allocator.hpp"

namespace miniredis {
namespace {

constexpr size_t kib = 1024;
constexpr int pages_per_batch = 4;
constexpr int pages_returned_per_batch = 128;
constexpr int pages_returned_per_step = 8;
/// A purge cannot be done in slices, so more than this is left to the allocator's own thread.
constexpr size_t largest_idle_purge = 4096 * kib;
constexpr size_t most_dirty_bytes_at_limit = 16384 * kib;
constexpr int buckets_per_step = 16;
constexpr unsigned ticks_per_heap_review = 10;

size_t holes_in(const AllocatorStats& heap) { return heap.active - heap.allocated; }

}  // namespace

bool Compactor::has_slack_over(size_t share_of_live, size_t at_least) const {
  const Pages& pages = store_.entries().pages();
  return pages.slack_bytes() >
         std::max(pages.live_bytes() / share_of_live, unavoidable_slack_ + at_least);
}

void Compactor::return_pages(int most) {
  for (; most > 0 && has_pages_to_return(); --most) store_.entries_.return_page();
}

bool Compactor::pack_page() {
  const bool packed = store_.entries_.compact();
  packed ? ++packed_pages_ : unavoidable_slack_ = store_.entries().pages().slack_bytes();
  return packed;
}

void Compactor::keep_up(bool is_limited) {
  // Without a limit, free pages may as well wait for reuse or for the background.
  if (is_limited) {
    return_pages(pages_returned_per_batch);
    purge_if_much_was_freed();
  } else if (store_.graveyard().holds_tables()) {
    return;  // What it would move is mostly about to be freed.
  }
  for (int i = 0; i < pages_per_batch && !has_pages_to_return(); ++i) {
    if (!has_slack_over(32, 512 * kib) || !pack_page()) break;
    return_pages(1);
  }
}

void Compactor::purge_if_much_was_freed() {
  const size_t tolerated =
      std::clamp(store_.used_bytes() / 64, 1024 * kib, most_dirty_bytes_at_limit);
  const uint64_t released = store_.graveyard().released_bytes();
  const size_t index = store_.entries().index_bytes();
  largest_index_since_purge_ = std::max(largest_index_since_purge_, index);
  // The other actors' tables shrink with the index, and by about as much.
  const size_t freed_of_tables = 2 * (largest_index_since_purge_ - index);
  if (released - released_at_purge_ + freed_of_tables < tolerated) return;
  released_at_purge_ = released;
  largest_index_since_purge_ = index;
  if (allocator_stats().dirty > tolerated) purge_allocator();
}

void Compactor::review() {
  unavoidable_slack_ = std::min(unavoidable_slack_, store_.entries().pages().slack_bytes());
  packing_pages_ = has_slack_over(64, 256 * kib);
  if (++ticks_ % ticks_per_heap_review == 0 && !walk_) review_heap();
}

void Compactor::review_heap() {
  // The allocator would keep what this thread has cached, and take its time over the rest.
  const AllocatorStats heap = allocator_stats();
  const size_t used = store_.used_bytes();
  const size_t used_before = std::exchange(used_at_review_, used);
  const uint64_t released = store_.graveyard().released_bytes();
  // Overwrites leave the size as it was too, but will want those pages again.
  const bool is_idle =
      std::exchange(released_at_review_, released) == released && used == used_before;
  const bool has_shrunk = used < used_before && heap.dirty > 256 * kib;
  if ((is_idle || has_shrunk) && heap.dirty <= largest_idle_purge) purge_allocator();

  unavoidable_heap_holes_ = std::min(unavoidable_heap_holes_, holes_in(heap));
  const size_t tolerated = std::max(store_.used_bytes() / 16, 2048 * kib);
  if (holes_in(heap) > unavoidable_heap_holes_ + tolerated) walk_ = Walk{};
}

void Compactor::work_some() {
  if (has_pages_to_return()) {
    return_pages(pages_returned_per_step);
  } else if (packing_pages_) {
    packing_pages_ = pack_page() && has_slack_over(128, 0);
  } else if (walk_) {
    continue_walk();
  }
}

void Compactor::continue_walk() {
  const PackingAllocations packing;
  for (int i = 0; i < buckets_per_step; ++i) {
    walk_->cursor = store_.databases_[walk_->db]->index.scan(
        walk_->cursor, [this](Handle handle) { store_.entries_.reallocate(handle); });
    if (walk_->cursor != 0 || ++walk_->db < store_.database_count()) continue;
    walk_.reset();
    unavoidable_heap_holes_ = holes_in(allocator_stats());
    return;
  }
}

}  // namespace miniredis
