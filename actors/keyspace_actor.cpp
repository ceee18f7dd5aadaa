#include "actors/cluster/link_messages.hpp"
#include "actors/keyspace_links.hpp"
#include "actors/messages.hpp"
#include "actors/spawn.hpp"
#include "commands/families.hpp"
#include "keyspace/cluster/cluster.hpp"
#include "keyspace/compression/compression.hpp"
#include "keyspace/engine.hpp"
#include "keyspace/persistence/persistence.hpp"
#include "keyspace/scripting/script_run.hpp"

namespace miniredis {
namespace {

/// Events travel in bulk: at this many, at each tick, and ahead of any question that they bear on.
constexpr size_t events_per_message = 512;
/// A timer cannot be cancelled, so none is set for longer than this.
constexpr Millis longest_timer = 1000;

/// Owns the data and runs every command, one at a time.
class KeyspaceActor final : public Actor, private Host {
 public:
  KeyspaceActor(caf::actor_config& config, const Context* context, DiskLamp* lamp)
      : Actor(config, context->runtime, ActorKind::keyspace),
        node_(*context),
        lamp_(*lamp),
        engine_(*this, context->clock, *context->initial_settings, context->seed) {
    add_all_commands(engine_.commands());
    if (node_.links) engine_.join_cluster(peers_);
  }

  Engine& engine() { return engine_; }
  const ActorRef& compressor() const { return compressor_; }

  Behavior make_behavior() override {
    if (Cluster* cluster = engine_.cluster()) {
      engine_.begin_turn();
      cluster->start();
    }
    send_to_disk();
    return client_handlers().or_else(caf::message_handler{
        [this](const Grant& grant) { engine_.admission().granted(grant.allowance); },
        [this](const Eviction& eviction) { engine_.admission().evict(eviction); },
        [this](const Refusal& refusal) { engine_.admission().refused(refusal.allowance); },
        [this](FreeFirst) {
          engine_.admission().free_first();
          engine_.work_in_background();
        },
        [this](const DueKeys& due) {
          if (due.is_tick) engine_.tick();
          engine_.expirer().expire(due.handles);
          send_events();
          tell(node_.ttl, DueKeysRemoved{});
        },
        [this](Continue) {
          is_continuing_ = false;
          engine_.work_in_background();
        },
        [this](Timeout tick) {
          if (static_cast<Millis>(tick.number) == timer_) timer_.reset();
          engine_.wake_up();
        },
        [this](LinkBacklog backlog) { engine_.slices().set_link_backlog(backlog.bytes); },
        [this](const ColdNamed& cold) { engine_.compression().compress(cold.handles); },
        [this](const Compressed& news) { engine_.compression().receive(*news.report); },
        [this](const FromDisk& news) { engine_.persistence().receive(*news.report); },
        [this](ShutDown signal) {
          static_cast<void>(
              engine_.persistence().shut_down(nullptr, {.is_forced = signal.is_forced}));
        },
        [this](const SettingsChanged& change) { apply(change); },
    });
  }

  caf::invoke_message_result consume(caf::mailbox_element& message) override {
    engine_.begin_turn();
    const auto result = Actor::consume(message);
    end_turn();
    return result;
  }

 private:
  bool handle_directly(caf::mailbox_element& mail) override {
    auto* execute = content_as<Execute>(mail);
    if (execute == nullptr) return false;
    if (prefetched_batches_ == 0) prefetch_from(*execute->batch);
    --prefetched_batches_;
    engine_.scheduler().submit(std::move(execute->batch));
    return true;
  }

  /// A batch of one command has no other to overlap its lookup with, but the mailbox has.
  void prefetch_from(const Batch& first) {
    std::array<const Batch*, Store::prefetch_group> batches{&first};
    prefetched_batches_ = 1;
    if (first.requests.size() > 1) return;
    peek_at_mail([&](caf::mailbox_element& waiting) {
      const auto* execute = content_as<Execute>(waiting);
      if (execute != nullptr) batches[prefetched_batches_++] = execute->batch.get();
      return execute != nullptr && prefetched_batches_ < batches.size();
    });
    engine_.scheduler().prefetch_first_keys({batches.data(), prefetched_batches_});
  }

  /// These also run from inside a long script.
  caf::message_handler client_handlers() {
    return {
        [this](Execute& execute) { engine_.scheduler().submit(std::move(execute.batch)); },
        [this](FromPeer& message) {
          engine_.cluster()->receive(message.link, std::move(message.bytes));
        },
        [this](FlushToPeers) {
          is_flushing_ = false;
          engine_.cluster()->flush();
        },
        [this](LinkUp up) { engine_.cluster()->link_up(up.link); },
        [this](LinkDown down) { engine_.cluster()->link_down(down.link); },
        [this](Connected& connected) {
          engine_.clients().connect(
              connected.client, std::move(connected.endpoints),
              std::make_unique<ConnectionLink>(*this, std::move(connected.connection)));
        },
        [this](TurnedAway) { ++engine_.statistics().connections_rejected; },
        [this](const BuffersChanged& change) {
          engine_.buffers_changed(change.client, change.buffers);
        },
        [this](InputEnded ended) { engine_.scheduler().input_ended(ended.client); },
        [this](Disconnected gone) { engine_.clients().disconnected(gone.client); },
    };
  }

  void end_turn() {
    engine_.end_turn();
    lamp_.store(disk_activity(), std::memory_order_relaxed);
    if (shutdown_after_script_) tell(self(), *std::exchange(shutdown_after_script_, {}));
    if (engine_.persistence().has_requests()) send_to_disk();
    if (engine_.store().journal().size() >= events_per_message) send_events();
    if (auto request = engine_.admission().take_question()) {
      send_events();
      tell(node_.memory, RoomWanted{std::move(*request)});
    }
    if (engine_.compression().is_on()) send_for_compression();
    if (engine_.has_background_work() && !std::exchange(is_continuing_, true))
      remind_soon(Continue{});
    if (const auto wake_up = engine_.next_wake_up()) set_timer(*wake_up);
    flush_to_peers_soon();
  }

  /// After the sockets have been served, so that one message carries many clients' commands.
  void flush_to_peers_soon() {
    const Cluster* cluster = engine_.cluster();
    if (cluster != nullptr && cluster->has_output() && !std::exchange(is_flushing_, true))
      remind_soon(FlushToPeers{});
  }

  DiskActivity disk_activity() {
    const Persistence& persistence = engine_.persistence();
    if (!persistence.loader().is_loading())
      return persistence.is_saving_or_about_to() ? DiskActivity::saving : DiskActivity::none;
    const SnapshotLoader::Progress& progress = persistence.loader().progress();
    return progress.bytes_read < progress.file_bytes ? DiskActivity::loading_more
                                                     : DiskActivity::loading;
  }

  /// A script that has not written can be ended. One that has must finish before a save.
  void shut_down_under_script(ShutDown signal) {
    if (!engine_.persistence().would_save_at_shutdown()) return runtime().stop();
    Scripting& scripting = engine_.scripting();
    if (!scripting.kill(scripting.running()->request().kind)) {
      if (signal.is_forced) return runtime().stop("Exiting without a save, under a script");
      node_.log.warning(
          "The save must wait for a script that has written; signal again to exit without it");
    }
    shutdown_after_script_ = signal;
  }

  void send_events() {
    Journal& journal = engine_.store().journal();
    if (auto events = journal.take_accesses(); !events.empty())
      tell(node_.lru, Accesses{std::move(events)});
    if (auto events = journal.take_deadlines(); !events.empty())
      tell(node_.ttl, DeadlinesSet{std::move(events)});
  }

  void send_for_compression() {
    Compression& compression = engine_.compression();
    if (auto job = compression.take_job()) send_to_compressor(std::move(*job));
    if (const auto request = compression.take_question()) {
      send_events();
      tell(node_.lru, NameCold{*request});
    }
  }

  void send_to_compressor(CompressionJob job) {
    if (!compressor_) compressor_ = spawn_compressor(node_);
    if (compressor_)
      return tell(compressor_, Compress{std::make_shared<CompressionJob>(std::move(job))});
    // What a report leaves out stays plain.
    tell(self(), Compressed{std::make_shared<CompressionReport>()});
  }

  void send_to_disk() {
    // A script that was cut short by the stop may have left half of its writes.
    if (loop().is_stopped()) return;
    for (DiskRequest& request : engine_.persistence().take_requests()) {
      tell(node_.snapshot, ToDisk{std::make_shared<DiskRequest>(std::move(request))});
    }
  }

  void set_timer(Millis wake_up) {
    const Millis now = engine_.store().now();
    wake_up = std::clamp(wake_up, now + 1, now + longest_timer);
    if (timer_ && *timer_ <= wake_up) return;
    timer_ = wake_up;
    remind_after(wake_up - now, Timeout{static_cast<uint64_t>(wake_up)});
  }

  void apply(const NumberedSettings& numbered) {
    if (numbered.version <= settings_version_) return;
    settings_version_ = numbered.version;
    engine_.apply(*numbered.settings);
  }

  std::optional<std::string> change_settings(SettingPairs pairs) override {
    send_events();
    SettingsOutcome outcome = ask(node_.config, ChangeSettings{std::move(pairs)});
    apply(outcome.now);
    return std::move(outcome.error);
  }

  std::optional<std::string> rewrite_settings() override {
    return ask(node_.config, RewriteSettings{}).error;
  }

  KeyHistory history_of(Handle handle) override {
    send_events();
    return ask(node_.lru, AskHistory{handle});
  }

  ActorsReport report() override {
    send_events();
    ActorsReport report;
    for (const ActorRef& actor : {node_.lru, node_.ttl, node_.config})
      report = ask(actor, AskReport{report});
    for (size_t kind = 0; kind < actor_kind_names.size(); ++kind) {
      report.messages_handled.emplace_back(
          actor_kind_names[kind], runtime().messages_handled(static_cast<ActorKind>(kind)));
    }
    return report;
  }

  bool let_others_run() override {
    flush_to_peers_soon();
    send_events();
    loop().poll();
    Behavior on_signal{[this](ShutDown signal) { shut_down_under_script(signal); }};
    handle_waiting_mail(on_signal);
    return !loop().is_stopped();
  }

  void take_client_messages() override {
    if (Cluster* cluster = engine_.cluster()) cluster->finish_message();
    Behavior handlers = client_handlers();
    handle_waiting_mail(handlers);
  }

  void log(LogLevel level, std::string_view text) override { node_.log.write(level, text); }
  void shut_down() override { runtime().stop(); }
  void fail(std::string reason) override { runtime().stop(std::move(reason)); }

  const Context& node_;
  DiskLamp& lamp_;
  PeerLinks peers_{*this, node_.links};
  Engine engine_;
  ActorRef compressor_;
  uint64_t settings_version_ = 0;
  size_t prefetched_batches_ = 0;
  bool is_continuing_ = false;
  bool is_flushing_ = false;
  std::optional<Millis> timer_;
  std::optional<ShutDown> shutdown_after_script_;
};

KeyspaceActor& state_of(const ActorRef& keyspace) {
  return *static_cast<KeyspaceActor*>(caf::actor_cast<caf::abstract_actor*>(keyspace));
}

}  // namespace

ActorRef spawn_keyspace(const Context& context, DiskLamp& lamp) {
  return spawn_actor<KeyspaceActor>(context.runtime, &context, &lamp);
}

ActorRef compressor_of(const ActorRef& keyspace) { return state_of(keyspace).compressor(); }

Engine& engine_of(const ActorRef& keyspace) { return state_of(keyspace).engine(); }

}  // namespace miniredis
