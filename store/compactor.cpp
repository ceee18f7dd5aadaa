#include "store/compactor.hpp"

#include <algorithm>
#include <utility>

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
constexpr int evacuation_steps_per_batch = 40;
constexpr unsigned ticks_per_allocator_review = 10;
/// Blocks that were held or pinned may be free to move by then.
constexpr unsigned ticks_per_new_try = 50;

}  // namespace

bool Compactor::has_slack_over(size_t share_of_live, size_t at_least) const {
  const Pages& pages = store_.entries().pages();
  return pages.slack_bytes() >
         std::max(pages.live_bytes() / share_of_live, unavoidable_slack_ + at_least);
}

void Compactor::return_pages(int most) {
  for (; most > 0 && has_pages_to_return(); --most) store_.entries_.return_page();
  while (most > 0 && heap_.return_page()) --most;
}

bool Compactor::pack_page() {
  const bool packed = store_.entries_.compact();
  packed ? ++packed_pages_ : unavoidable_slack_ = store_.entries().pages().slack_bytes();
  return packed;
}

void Compactor::keep_up(bool is_limited) {
  is_limited_ = is_limited;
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
  if (is_limited && !evacuation_) consider_evacuation();
  if (evacuation_) keep_evacuation_up();
}

/// An evacuation visits every key and member, so it must have a share of all the data to win.
size_t Compactor::tolerated_block_slack() const {
  return std::max(store_.used_bytes() / (is_limited_ ? 64 : 24), 512 * kib);
}

size_t Compactor::footprint() const { return store_.used_bytes() + heap_.usage().slack_bytes(); }

void Compactor::consider_evacuation() {
  const auto is_due = [this] {
    const size_t slack = heap_.usage().slack_bytes();
    remaining_block_slack_ = std::min(remaining_block_slack_, slack);
    return slack > remaining_block_slack_ + tolerated_block_slack();
  };
  // What is being freed cannot move, and its pages are about to go anyway.
  const Graveyard& graveyard = store_.graveyard();
  if (!is_due() || (graveyard.has_work() && graveyard.value_bytes() > tolerated_block_slack()))
    return;
  heap_.trim();
  if (!is_due()) return;
  evacuation_.emplace(store_);
  footprint_at_evacuation_ = footprint();
  remaining_block_slack_ = heap_.usage().slack_bytes();
}

/// Pages come free mostly at the end of an evacuation. So writers pay for its steps as they add to
/// the footprint, at a rate that ends it before they have added half as much as began it.
void Compactor::keep_evacuation_up() {
  const size_t now = footprint();
  const size_t added = now - std::min(now, footprint_at_evacuation_);
  const size_t most_added = tolerated_block_slack() / 2;
  for (int step = 0; step < evacuation_steps_per_batch && evacuation_; ++step) {
    if (evacuation_->steps_taken() * most_added >= evacuation_->steps_expected() * added) break;
    continue_evacuation();
    return_pages(pages_returned_per_step);
  }
}

void Compactor::continue_evacuation() {
  const size_t before = heap_.usage().slack_bytes();
  evacuation_->work_some();
  if (evacuation_->is_finished()) heap_.trim();
  remaining_block_slack_ += heap_.usage().slack_bytes();
  remaining_block_slack_ -= std::min(remaining_block_slack_, before);
  if (!evacuation_->is_finished()) return;
  packed_pages_ += evacuation_->condemned_pages();
  evacuation_.reset();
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
  if (++ticks_ % ticks_per_allocator_review == 0) review_allocator();
  if (evacuation_) return;
  if (ticks_ % ticks_per_new_try == 0) remaining_block_slack_ = 0;
  if (!store_.graveyard().holds_tables()) consider_evacuation();
}

void Compactor::review_allocator() {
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
}

void Compactor::work_some() {
  if (has_pages_to_return() || heap_.has_pages_to_return()) {
    return_pages(pages_returned_per_step);
  } else if (packing_pages_) {
    packing_pages_ = pack_page() && has_slack_over(128, 0);
  } else if (evacuation_) {
    continue_evacuation();
  }
}

}  // namespace miniredis
