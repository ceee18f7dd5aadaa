#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "store/mover.hpp"
#include "store/store.hpp"

namespace miniredis {

/// One pass that wins back the holes in the `BlockHeap`, a step at a time, while the data changes.
///
/// It condemns as many of the sparsest pages as the others have room for. Nothing leads from a
/// block to its owner, since that would cost bytes for every member. So it then walks every entry
/// and every pointer below it, which is quick because a block that stays is never read. A page goes
/// when its last block has. Those with a block that could not move are reprieved at the end.
class Evacuation {
 public:
  explicit Evacuation(Store& store, Mover mover = Mover());
  Evacuation(const Evacuation&) = delete;
  Evacuation& operator=(const Evacuation&) = delete;
  ~Evacuation();

  /// About 50 µs of it.
  void work_some();
  bool is_finished() const { return phase_ == Phase::finished; }

  size_t steps_taken() const { return steps_taken_; }
  /// A guess for the whole pass, which grows while pages are being condemned.
  size_t steps_expected() const { return expected_cost_ / Mover::step_cost + 1; }
  size_t condemned_pages() const { return condemned_pages_; }
  size_t reprieved_pages() const { return reprieved_pages_; }

 private:
  enum class Phase : uint8_t { condemning, walking, reprieving, finished };

  /// A value that takes more than one step. Its entry may move or go meanwhile.
  struct Unfinished {
    TableId table = 0;
    uint64_t key_hash = 0;
    const Value* value = nullptr;
    MoveCursor cursor;
  };

  void condemn_page();
  void visit_entries();
  void continue_value();

  Entries& entries_;
  BlockHeap& heap_ = BlockHeap::instance();
  Mover mover_;
  Phase phase_ = Phase::condemning;
  size_t size_class_ = 0;
  size_t table_ = 0;
  uint64_t cursor_ = 0;
  std::vector<Handle> found_;
  std::vector<Unfinished> unfinished_;  ///< No more than were found at once.
  size_t expected_cost_ = 0;
  size_t steps_taken_ = 0;
  size_t condemned_pages_ = 0;
  size_t reprieved_pages_ = 0;
};

}  // namespace miniredis
