#pragma once

#include <deque>
#include <optional>
#include <unordered_map>

#include "base/assert.hpp"
#include "store/clock.hpp"
#include "store/entry_keeper.hpp"
#include "store/snapshot/compressed_copies.hpp"
#include "store/snapshot/record_queue.hpp"
#include "store/snapshot/value_encoder.hpp"
#include "store/store.hpp"

namespace miniredis {

/// Writes every key as it was when the walk began, a little at a time, while the data changes.
///
/// Beginning turns every entry's mark to "not saved", by changing which value means "saved"; later
/// entries are born saved. An entry is saved, and marked, when the walk over the indexes reaches it
/// or just before its first change, whichever comes first. So nothing is copied but on its way to
/// the disk.
///
/// A large value would take too long for that, so it is only pinned, and then written in pieces. A
/// pinned value may be renamed, replaced or deleted: the graveyard keeps it. Only a change in place
/// needs it written first, so a command that can wait should ask `must_wait_for`.
///
/// Every walk must come to its end, if only after `abandon`, for the next to find the marks right.
class SnapshotWalk final : private EntryKeeper {
 public:
  /// `head` is what comes before the keys.
  SnapshotWalk(Store& store, const WallOffset& wall, rdb::Chunk head);
  SnapshotWalk(const SnapshotWalk&) = delete;
  SnapshotWalk& operator=(const SnapshotWalk&) = delete;
  ~SnapshotWalk() override;

  /// False while it waits for the disk.
  bool has_work() const;
  /// About 50 µs of it.
  void work_some();
  bool is_finished() const { return tables_.empty() && pins_.empty() && copies_.empty(); }

  /// True once the system has refused it memory. Its records are then worthless, and it waits for
  /// `abandon`. The change that it was told of meanwhile goes ahead.
  bool has_failed() const { return has_failed_; }
  void fail() { has_failed_ = true; }

  /// From now on it writes nothing, and only sets the remaining marks.
  void abandon();
  bool is_abandoned() const { return !records_; }
  RecordQueue& records() {
    MINIREDIS_ASSERT(records_);
    return *records_;
  }

  /// True while more writes would take memory past the bound.
  bool holds_back_writes() const;
  /// True if the entry holds a large value that is not written yet, which then comes next.
  bool must_wait_for(Entry entry);

  uint64_t total_keys() const { return total_keys_; }
  uint64_t saved_keys() const { return saved_keys_; }
  uint64_t large_values_written() const { return large_values_written_; }

 private:
  struct Pin {
    int db = 0;
    std::string key;
    Millis deadline = no_deadline;
    Entries::Pin in_place;
  };

  void before_replacing(Entry entry) override;
  void before_editing(Entry entry) override;
  bool retains(const Value& value) override;
  bool is_behind() const override;

  template <class Work>
  void write_or_fail(Work work);
  void scan_some();
  size_t save(Entry entry);
  size_t write_or_pin(Entry entry, int db);
  void write_key(rdb::Writer& out, ValueType type, std::string_view key, Millis deadline) const;
  void write_some_copies();
  size_t backlog_bytes() const { return records_->backlog_bytes() + copies_.bytes(); }
  void open_next_pin();
  void write_piece();
  void write_at_once(const Value& value);
  void unpin(const Value& value);

  Store& store_;
  const WallOffset& wall_;
  bool saved_mark_;
  size_t used_at_start_;
  size_t backlog_limit_;
  std::optional<RecordQueue> records_{std::in_place};
  bool has_failed_ = false;

  /// Each table's database at the start, whatever has been swapped or flushed since.
  std::array<int, max_tables> databases_{};
  std::vector<TableId> tables_;  ///< Still to be walked, the last one first.
  uint64_t cursor_ = 0;
  std::vector<Handle> found_;

  std::unordered_map<const Value*, Pin> pins_;
  std::deque<const Value*> pin_order_;  ///< May name values that are no longer pinned.
  const Value* open_value_ = nullptr;
  std::unique_ptr<rdb::ValueEncoder> encoder_;  ///< Null once the open value is all encoded.

  CompressedCopies copies_;

  uint64_t total_keys_ = 0;
  uint64_t saved_keys_ = 0;
  uint64_t large_values_written_ = 0;
};

}  // namespace miniredis
