#pragma once

#include "store/snapshot/disk_messages.hpp"
#include "store/snapshot/snapshot_walk.hpp"

namespace miniredis {

class Changes;
class Clock;
class FunctionLibraries;
class Host;
class Store;
class WallOffset;
struct Settings;

/// The keyspace's side of one save at a time: it drives the walk, passes its chunks to the snapshot
/// actor, and remembers how saves went.
class SnapshotSaver {
 public:
  enum class Outcome : uint8_t { saved, failed, abandoned };

  struct History {
    uint64_t saves_begun = 0;
    uint64_t saves = 0;
    int64_t saved_at_unix = 0;  ///< Seconds. The server's start, until there is a save.
    Millis saved_at = 0;
    uint64_t saved_changes = 0;  ///< `Changes::count` as of the last snapshot.
    std::optional<Millis> last_duration;
    Millis last_started_at = 0;
    std::optional<std::string> last_error;
  };

  struct Collaborators {
    Host& host;
    const Clock& clock;
    const WallOffset& wall;
    const Settings& settings;
    Store& store;
    const Changes& changes;
    FunctionLibraries& libraries;
  };

  SnapshotSaver(Collaborators with, std::vector<DiskRequest>& requests)
      : with_(with), requests_(requests) {}

  /// What is in memory now counts as saved.
  void count_from_now();
  const History& history() const { return history_; }
  /// Whether one of the `save` points has been reached.
  bool is_due() const;

  bool is_saving() const { return disk_is_busy_ && !is_abandoned_; }
  /// False for a while after a save has failed or been abandoned.
  bool is_idle() const { return !disk_is_busy_ && !walk_; }
  /// It must be idle. The snapshot is of this instant.
  void start();
  void abandon();

  /// Null unless one is under way.
  SnapshotWalk* walk() const { return walk_.get(); }
  /// Passes on what the walk has made.
  void send();
  /// True if there was a finished walk to drop.
  bool drop_finished_walk();
  void written(ChunkWritten chunk);
  Outcome ended(SaveEnded end);

 private:
  rdb::Chunk file_head() const;
  void abandon_failed_walk();

  Collaborators with_;
  std::vector<DiskRequest>& requests_;
  std::unique_ptr<SnapshotWalk> walk_;
  bool disk_is_busy_ = false;
  bool is_abandoned_ = false;
  bool lacked_memory_ = false;
  uint64_t changes_at_start_ = 0;
  History history_;
};

}  // namespace miniredis
