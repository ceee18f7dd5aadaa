#pragma once

#include <deque>
#include <memory>
#include <string>

#include "config/settings.hpp"
#include "keyspace/core/admission.hpp"
#include "keyspace/core/blocking.hpp"
#include "keyspace/core/clients.hpp"
#include "keyspace/core/executor.hpp"
#include "keyspace/core/host.hpp"
#include "keyspace/core/key_events.hpp"
#include "keyspace/core/monitors.hpp"
#include "keyspace/core/pause.hpp"
#include "keyspace/core/slow_commands.hpp"
#include "keyspace/core/statistics.hpp"
#include "keyspace/core/subscriptions.hpp"
#include "keyspace/core/table.hpp"
#include "keyspace/core/tracking.hpp"
#include "keyspace/core/watches.hpp"
#include "store/clock.hpp"
#include "store/compactor.hpp"
#include "store/store.hpp"

namespace miniredis {

class Cluster;
class PeerNetwork;
class Persistence;
class Scripting;

/// The keyspace actor's state: the data, the sessions, and the parts that run commands on them.
/// It owns those parts and passes news between them.
///
/// The actor handles each message in a turn: `begin_turn`, one call, `end_turn`.
class Engine final : private StoreObserver {
 public:
  Engine(Host& host, const Clock& clock, std::shared_ptr<const Settings> settings, uint64_t seed);
  ~Engine() override;

  /// Makes this a cluster node. The store must still be empty.
  void join_cluster(PeerNetwork& network);

  void begin_turn() { executor_.update_time(); }
  /// Runs the sessions that were resumed, and sends their output.
  void end_turn();

  /// While a script has run for too long, clients are answered from inside its turn. Time stands
  /// still, and only commands that leave the data alone may run.
  bool is_busy() const { return is_busy_; }
  void set_busy(bool is_busy) { is_busy_ = is_busy; }
  /// As `end_turn`, but leaves blocked clients and the script's caller alone.
  void end_busy_turn(const Session& caller);

  void submit(BatchPtr batch);
  void buffers_changed(ClientId client, BufferSizes buffers);
  /// The client will send nothing more. If it is blocked, or ever blocks, it counts as gone.
  void input_ended(ClientId client);
  void disconnected(ClientId client);

  void apply(std::shared_ptr<const Settings> settings);
  /// Housekeeping, `hz` times a second.
  void tick();
  void expire(std::span<const Handle> due);

  /// When `wake_up` should be called, for timeouts that cannot wait for a tick.
  std::optional<Millis> next_wake_up() const;
  void wake_up();

  bool has_background_work();
  /// About half a millisecond of it.
  void work_in_background();

  /// Goes on with a waiting session's batch: before this turn ends, or at once.
  void resume(Session& session);
  void run_now(Session& session);
  /// Holds back the reply just written, and the session, until background frees are done and
  /// the snapshot has been replaced after a FLUSHALL.
  void wait_for_frees(Session& session);
  /// Resumes those who need wait for that no longer.
  void review_frees();

  /// Drops what RESET drops of a session's state in the parts below.
  void reset(Session& session);
  /// Drops every reference to a session that is about to be removed.
  void forget(Session& session);
  void reset_statistics();

  Host& host() { return host_; }
  const Clock& clock() const { return clock_; }
  WallOffset& wall() { return wall_; }
  const Settings& settings() const { return *settings_; }
  Store& store() { return store_; }
  Compactor& compactor() { return compactor_; }
  CommandTable& commands() { return commands_; }
  Executor& executor() { return executor_; }
  Clients& clients() { return clients_; }
  Admission& admission() { return admission_; }
  Watches& watches() { return watches_; }
  Blocking& blocking() { return blocking_; }
  Subscriptions& subscriptions() { return subscriptions_; }
  KeyEvents& key_events() { return key_events_; }
  Tracking& tracking() { return tracking_; }
  Monitors& monitors() { return monitors_; }
  SlowCommands& slow_commands() { return slow_commands_; }
  Pause& pause() { return pause_; }
  Persistence& persistence() { return *persistence_; }
  Scripting& scripting() { return *scripting_; }
  Statistics& statistics() { return statistics_; }
  /// Null on a single node.
  Cluster* cluster() { return cluster_.get(); }

  /// True from the start until the snapshot is in memory.
  bool is_loading() const;
  Millis started_at() const { return started_at_; }
  /// 40 random hex digits that name this run of the server.
  const std::string& run_id() const { return run_id_; }
  /// Changes to keys and databases since the start.
  uint64_t changes() const { return changes_; }
  /// For what a snapshot holds besides keys.
  void count_change() { ++changes_; }
  /// The most that `Store::used_bytes` has been at the end of a turn.
  size_t peak_bytes() const { return peak_bytes_; }

 private:
  void run_resumed();
  void changed(int db, std::string_view key, Change change) override;
  void replacing(int db, int other) override;

  Host& host_;
  const Clock& clock_;
  WallOffset wall_;
  std::shared_ptr<const Settings> settings_;
  Store store_;
  Compactor compactor_{store_};
  CommandTable commands_;
  Executor executor_{*this, clock_};
  Clients clients_{*this};
  Admission admission_{*this};
  Watches watches_{store_};
  Blocking blocking_{*this};
  Subscriptions subscriptions_{clients_};
  KeyEvents key_events_{subscriptions_};
  Tracking tracking_{*this};
  Monitors monitors_{*this};
  SlowCommands slow_commands_;
  Pause pause_{*this};
  std::unique_ptr<Scripting> scripting_;
  std::unique_ptr<Persistence> persistence_;
  Statistics statistics_;
  std::unique_ptr<Cluster> cluster_;

  std::deque<Session*> resumed_;
  std::vector<Session*> waiting_for_frees_;
  Millis started_at_;
  Millis idle_checked_at_ = 0;
  std::string run_id_;
  uint64_t changes_ = 0;
  bool is_busy_ = false;
  size_t peak_bytes_ = 0;
};

}  // namespace miniredis
