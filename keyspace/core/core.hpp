#pragma once

#include <string>

#include "config/settings.hpp"
#include "keyspace/core/admission.hpp"
#include "keyspace/core/blocking.hpp"
#include "keyspace/core/busy.hpp"
#include "keyspace/core/changes.hpp"
#include "keyspace/core/clients.hpp"
#include "keyspace/core/congestion.hpp"
#include "keyspace/core/error_replies.hpp"
#include "keyspace/core/executor.hpp"
#include "keyspace/core/expirer.hpp"
#include "keyspace/core/flushes.hpp"
#include "keyspace/core/host.hpp"
#include "keyspace/core/key_events.hpp"
#include "keyspace/core/leftovers.hpp"
#include "keyspace/core/slices.hpp"
#include "keyspace/core/subscriptions.hpp"
#include "keyspace/core/watches.hpp"
#include "store/clock.hpp"
#include "store/compactor.hpp"
#include "store/store.hpp"

namespace miniredis {

/// The data, the sessions, and what runs commands on them. It owns those pieces, gives each its
/// collaborators, and keeps their order within a turn. No piece and no part refers back to it: its
/// accessors are for handlers, for the actor, and for building the parts.
///
/// The actor handles each message in a turn: `begin_turn`, one call, `end_turn`.
class Core {
 public:
  Core(const Core&) = delete;
  Core& operator=(const Core&) = delete;

  /// Reads the clock and makes that the store's time.
  void begin_turn();
  /// Runs the sessions that were resumed, and sends their output.
  void end_turn();
  /// Housekeeping, `hz` times a second.
  void tick();

  /// When `wake_up` should be called, for timeouts that cannot wait for a tick.
  std::optional<Millis> next_wake_up() const;
  void wake_up();

  /// What a connection says.
  void buffers_changed(ClientId client, BufferSizes buffers);

  bool has_background_work() { return slices_.has_work() || has_housework(); }
  /// About half a millisecond of it.
  void work_in_background();

  /// Drops what RESET drops of a session's state.
  void reset(Session& session);
  /// Ends its watches too.
  void drop_transaction(Session& session);
  void reset_statistics();

  Host& host() { return host_; }
  const Clock& clock() const { return clock_; }
  WallOffset& wall() { return wall_; }
  const Settings& settings() const { return settings_; }
  Statistics& statistics() { return statistics_; }
  ErrorReplies& errors() { return errors_; }
  Stopwatch& stopwatch() { return stopwatch_; }
  Busy& busy() { return busy_; }
  CommandTable& commands() { return commands_; }
  Changes& changes() { return changes_; }
  Store& store() { return store_; }
  Compactor& compactor() { return compactor_; }
  Clients& clients() { return clients_; }
  Subscriptions& subscriptions() { return subscriptions_; }
  KeyEvents& key_events() { return key_events_; }
  Tracking& tracking() { return tracking_; }
  Monitors& monitors() { return monitors_; }
  SlowCommands& slow_commands() { return slow_commands_; }
  Watches& watches() { return watches_; }
  Pause& pause() { return pause_; }
  Expirer& expirer() { return expirer_; }
  Flushes& flushes() { return flushes_; }
  Admission& admission() { return admission_; }
  Blocking& blocking() { return blocking_; }
  Executor& executor() { return executor_; }
  Scheduler& scheduler() { return scheduler_; }
  Leftovers& leftovers() { return leftovers_; }
  Slices& slices() { return slices_; }

  Millis started_at() const { return started_at_; }
  /// 40 random hex digits that name this run of the server.
  const std::string& run_id() const { return run_id_; }
  /// All that counts toward maxmemory-clients.
  size_t client_bytes() const {
    return clients_.total_bytes() + tracking_.bytes() + leftovers_.bytes();
  }
  /// The most that `Store::used_bytes` has been at the end of a turn.
  size_t peak_bytes() const { return peak_bytes_; }

 protected:
  /// `whole` is only handed on to handlers.
  Core(Engine& whole, Host& host, const Clock& clock, Settings settings, uint64_t seed);
  ~Core() = default;

  void add(Part& part) { parts_.add(part); }
  void apply(const Settings& settings);

 private:
  void apply_settings();
  void forget(Session& session);
  bool has_overdue_keys() const;
  bool has_housework();

  Host& host_;
  const Clock& clock_;
  WallOffset wall_{clock_};
  Settings settings_;  ///< A copy that is assigned to, so that references to it stay current.
  Statistics statistics_;
  ErrorReplies errors_{statistics_};
  Stopwatch stopwatch_{clock_};
  Busy busy_;
  Parts parts_;
  CommandTable commands_;
  Changes changes_{store_, executor_, key_events_, tracking_, watches_, blocking_, parts_};
  Store store_;
  Compactor compactor_{store_};
  Clients clients_;
  Leftovers leftovers_;
  Subscriptions subscriptions_{clients_, leftovers_};
  KeyEvents key_events_{subscriptions_};
  Tracking tracking_{settings_, clients_, leftovers_};
  Monitors monitors_{clock_, clients_};
  SlowCommands slow_commands_;
  Watches watches_{store_, leftovers_};
  Pause pause_{store_, scheduler_};
  Expirer expirer_{store_, pause_, clients_, statistics_};
  Flushes flushes_{store_.graveyard(), scheduler_};
  Admission admission_{settings_, store_, compactor_, expirer_, scheduler_};
  Blocking blocking_{store_, executor_, scheduler_, busy_, errors_, clients_.shared_replies()};
  Congestion congestion_{store_, clients_.budget(), scheduler_};
  Slices slices_{
      {{store_, executor_, admission_, stopwatch_}, clients_, scheduler_, expirer_, busy_}};
  Gate gate_{commands_, busy_, pause_, parts_, slices_, congestion_, admission_, errors_};
  Executor executor_;
  Scheduler scheduler_{executor_, clients_,   admission_, blocking_,
                       busy_,     stopwatch_, store_,     compactor_};

  Millis started_at_;
  Millis idle_checked_at_ = 0;
  std::string run_id_;
  size_t peak_bytes_ = 0;
};

}  // namespace miniredis
