#pragma once

#include <deque>
#include <functional>

#include "keyspace/core/part.hpp"
#include "keyspace/core/session.hpp"
#include "keyspace/persistence/loader.hpp"
#include "keyspace/persistence/saver.hpp"

namespace miniredis {

class Flushes;
class Scheduler;
class Slices;

constexpr Status already_saving = Status::error("ERR Background save already in progress");

struct ShutdownOptions {
  std::optional<bool> saves;  ///< By default, if there are save points.
  bool is_forced = false;     ///< Exit, as a failure, even if the save fails.
};

/// When the keyspace loads and saves, and which commands have to wait for that.
///
/// A command that waits is postponed, and runs again whenever something it may wait for has
/// happened. The part is off while nothing is loaded or saved, and the last save has not failed.
class Persistence final : public Part {
 public:
  struct Collaborators {
    Host& host;
    const Clock& clock;
    const WallOffset& wall;
    const Settings& settings;
    Store& store;
    const Changes& changes;
    Flushes& flushes;
    Admission& admission;
    Scheduler& scheduler;
    Slices& slices;
    FunctionLibraries& libraries;
  };

  explicit Persistence(Collaborators with);

  Decision screen(Call& call) override;
  void forget(Session& session) override;
  void tick() override;
  void resume_waiters() override;
  void end_turn() override;
  /// Also true if another turn is needed to act on what the last one did.
  bool has_work() const override;
  void work_some() override;

  /// What the snapshot actor is to be sent, and what it sends.
  bool has_requests() const { return !requests_.empty(); }
  std::vector<DiskRequest> take_requests() { return std::exchange(requests_, {}); }
  void receive(DiskReport& report);

  bool is_saving_or_about_to() const { return saver_.is_saving() || is_scheduled_; }
  bool is_saving_in_background() const { return saver_.is_saving() && is_in_background_; }
  /// These wait for their turn behind any save that Redis would make in the foreground.
  Status save(Session& caller);
  Status save_in_background(Session& caller);
  /// Starts a save as soon as none is running.
  void schedule_save();
  /// The same, and tells how the first save went that began after this call.
  void save_then(std::function<void(bool is_saved)> then);
  /// No save point starts a save before this time.
  void defer_save_points(Millis until) { deferred_until_ = until; }
  /// With save points, replaces the snapshot so that a crash does not bring the keys back.
  /// True if it does.
  bool flushed_all();

  /// `caller` is null for a signal. Writes wait from now on, so that none is acknowledged and lost.
  Status shut_down(Session* caller, ShutdownOptions options);
  /// False if there is no shutdown to abort.
  bool abort_shutdown();
  bool would_save_at_shutdown() const;

  /// Has the snapshot actor decode a value's pieces.
  void build_then(std::shared_ptr<InputFile> pieces, std::function<void(ValueBuilt&)> then);

  /// True from the start until the snapshot is in memory.
  bool is_loading() const { return loader_.is_loading(); }
  const SnapshotLoader& loader() const { return loader_; }
  const SnapshotSaver& saver() const { return saver_; }

 private:
  /// A client whose SAVE or SHUTDOWN is under way.
  struct Caller {
    const Session* session = nullptr;
    std::optional<Status> answer;
  };

  /// MISCONF, while `stop-writes-on-bgsave-error` is in force.
  Status screen_write() const;
  bool must_wait(const Call& call);
  bool edits_unsaved_value(const Call& call);
  Status postpone(Session& session);
  void start_save(bool is_in_background);
  void save_ended(SnapshotSaver::Outcome outcome);
  void call_off_shutdown();

  Collaborators with_;
  std::vector<DiskRequest> requests_;
  SnapshotLoader loader_{{with_.host, with_.clock, with_.wall, with_.settings, with_.store,
                          with_.admission, with_.libraries},
                         requests_};
  SnapshotSaver saver_{{with_.host, with_.clock, with_.wall, with_.settings, with_.store,
                        with_.changes, with_.libraries},
                       requests_};

  bool is_scheduled_ = false;
  bool is_in_background_ = false;
  std::optional<ShutdownOptions> shutdown_;
  Caller save_caller_;
  Caller shutdown_caller_;
  Millis deferred_until_ = 0;
  std::vector<std::function<void(bool)>> after_next_save_;
  std::vector<std::function<void(bool)>> after_this_save_;
  std::deque<std::function<void(ValueBuilt&)>> after_builds_;  ///< They end in order.

  std::vector<Session*> waiters_;
  bool has_news_ = false;
  bool writes_were_held_back_ = false;
  uint64_t large_values_seen_ = 0;
  std::vector<size_t> key_positions_;
};

}  // namespace miniredis
