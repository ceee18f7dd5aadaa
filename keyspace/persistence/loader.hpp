#pragma once

#include "store/handle.hpp"
#include "store/snapshot/disk_messages.hpp"

namespace miniredis {

class Admission;
class Clock;
class FunctionLibraries;
class Host;
class Store;
class WallOffset;
struct Settings;

/// The keyspace's side of loading the snapshot at the start. The snapshot actor parses a few
/// batches ahead, and is asked for more only once eviction has made room for the last.
class SnapshotLoader {
 public:
  struct Progress {
    Millis started_at = 0;
    uint64_t bytes_read = 0;
    uint64_t file_bytes = 0;
    uint64_t keys_loaded = 0;
    uint64_t keys_expired = 0;
  };

  struct Collaborators {
    Host& host;
    const Clock& clock;
    const WallOffset& wall;
    const Settings& settings;
    Store& store;
    Admission& admission;
    FunctionLibraries& libraries;
  };

  SnapshotLoader(Collaborators with, std::vector<DiskRequest>& requests)
      : with_(with), requests_(requests) {}

  void start();
  void take(LoadedBatch& batch);
  /// Asks for more, or finishes, if the time has come.
  void review();

  bool is_loading() const { return state_ != State::done; }
  /// From 0 to 1, while it is loading.
  std::optional<double> share_read() const {
    if (!is_loading() || progress_.file_bytes == 0) return std::nullopt;
    return static_cast<double>(progress_.bytes_read) / static_cast<double>(progress_.file_bytes);
  }
  const Progress& progress() const { return progress_; }

 private:
  enum class State : uint8_t { reading, read, failed, done };

  std::optional<std::string> add_libraries(const LoadedBatch& batch);
  std::optional<std::string> add_keys(LoadedBatch& batch);
  bool add_key(const LoadedBatch& batch, LoadedKey& key);
  void log_progress();
  void log_outcome() const;

  Collaborators with_;
  std::vector<DiskRequest>& requests_;
  State state_ = State::reading;
  size_t batches_to_ask_for_ = 0;
  Progress progress_;
  Millis logged_at_ = 0;
};

}  // namespace miniredis
