#include "store/compactor.hpp"

#include <algorithm>

#include "store/allocator.hpp"

namespace miniredis {
namespace {

constexpr size_t kib = 1024;
constexpr int pages_per_batch = 4;
constexpr int buckets_per_step = 16;
constexpr unsigned ticks_per_heap_review = 10;

size_t holes_in(const AllocatorStats& heap) { return heap.active - heap.allocated; }

}  // namespace

bool Compactor::has_slack_over(size_t share_of_live, size_t at_least) const {
  const Pages& pages = store_.entries().pages();
  return pages.slack_bytes() >
         std::max(pages.live_bytes() / share_of_live, unavoidable_slack_ + at_least);
}

bool Compactor::pack_page() {
  const bool packed = store_.entries_.compact();
  packed ? ++packed_pages_ : unavoidable_slack_ = store_.entries().pages().slack_bytes();
  return packed;
}

void Compactor::keep_up(bool is_limited) {
  // What it would move after a flush is mostly about to be freed.
  if (!is_limited && store_.graveyard().holds_tables()) return;
  for (int i = 0; i < pages_per_batch && has_slack_over(32, 512 * kib) && pack_page(); ++i) {
  }

  // Without a limit the allocator may as well reuse its free pages, until they decay.
  if (!is_limited) return;
  const size_t tolerated = std::max(store_.used_bytes() / 64, 1024 * kib);
  const uint64_t released = store_.graveyard().released_bytes();
  if (released - released_at_purge_ < tolerated) return;
  released_at_purge_ = released;
  if (allocator_stats().dirty > tolerated) purge_allocator();
}

void Compactor::review() {
  unavoidable_slack_ = std::min(unavoidable_slack_, store_.entries().pages().slack_bytes());
  packing_pages_ = has_slack_over(64, 256 * kib);
  if (++ticks_ % ticks_per_heap_review == 0 && !walk_) review_heap();
}

void Compactor::review_heap() {
  // The allocator returns free pages only while it is being called, so an idle server must ask.
  const AllocatorStats heap = allocator_stats();
  const size_t used = store_.used_bytes();
  const size_t used_before = std::exchange(used_at_review_, used);
  const uint64_t released = store_.graveyard().released_bytes();
  // Overwrites leave the size as it was too, but will want those pages again.
  const bool is_idle =
      std::exchange(released_at_review_, released) == released && used == used_before;
  if (is_idle || (used < used_before && heap.dirty > 256 * kib)) purge_allocator();

  unavoidable_heap_holes_ = std::min(unavoidable_heap_holes_, holes_in(heap));
  const size_t tolerated = std::max(store_.used_bytes() / 16, 2048 * kib);
  if (holes_in(heap) > unavoidable_heap_holes_ + tolerated) walk_ = Walk{};
}

void Compactor::work_some() {
  if (packing_pages_) {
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
