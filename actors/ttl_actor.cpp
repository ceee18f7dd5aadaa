#include "actors/messages.hpp"
#include "actors/spawn.hpp"
#include "store/expiry/deadline_table.hpp"

namespace miniredis {
namespace {

/// Removing this many takes the keyspace about half a millisecond.
constexpr size_t keys_per_slice = 2048;

/// Keeps the deadlines in order, and tells the keyspace at each tick which keys are due.
class TtlActor final : public Actor {
 public:
  TtlActor(caf::actor_config& config, const Context* context)
      : Actor(config, context->runtime, ActorKind::ttl), node_(*context) {}

  Behavior make_behavior() override {
    apply(*node_.initial_settings);
    return {
        [this](const DeadlinesSet& set) {
          deadlines_.apply(set.events);
          report_size();
        },
        [this](Timeout tick) {
          if (tick.number != awaited_tick_) return;
          schedule_tick();
          send_due_keys(true);
        },
        [this](DueKeysRemoved) {
          if (--slices_under_way_ == 0 && deadlines_.has_due(now())) send_due_keys(false);
        },
        [this](const NameVictims& wanted) { name_victims(wanted); },
        [this](AskReport& question) {
          question.report.deadline_bytes = deadlines_.bytes();
          *question.answer = std::move(question.report);
        },
        [this](const SettingsChanged& change) {
          apply(*change.settings);
          tell(node_.config, SettingsApplied{change.version});
        },
    };
  }

 private:
  Millis now() const { return node_.clock.now(); }

  void apply(const Settings& settings) {
    const Millis period = 1000 / settings.hz;
    if (std::exchange(period_, period) != period) schedule_tick();
  }

  /// A timer cannot be cancelled, so ticks are numbered and only the latest counts.
  void schedule_tick() { remind_after(period_, Timeout{++awaited_tick_}); }

  void send_due_keys(bool is_tick) {
    // Keys handed over while the keyspace is held up would only pile up in its mailbox.
    if (slices_under_way_ > 1) return;
    ++slices_under_way_;
    tell(node_.keyspace, DueKeys{deadlines_.take_due(now(), keys_per_slice), is_tick});
    report_size();
  }

  void name_victims(const NameVictims& wanted) {
    VictimsNamed named{.due = deadlines_.take_due(now(), keys_per_slice)};
    named.more_are_due = named.due.size() == keys_per_slice;
    for (const DeadlineEvent& soon : deadlines_.soonest(wanted.namespaces, wanted.count)) {
      named.victims.push_back(soon.handle);
    }
    report_size();
    tell(node_.memory, std::move(named));
  }

  void report_size() {
    if (std::exchange(reported_bytes_, deadlines_.bytes()) == deadlines_.bytes()) return;
    tell(node_.memory, TableSize{ActorKind::ttl, reported_bytes_});
  }

  const Context& node_;
  DeadlineTable deadlines_;
  Millis period_ = 0;
  uint64_t awaited_tick_ = 0;
  int slices_under_way_ = 0;
  size_t reported_bytes_ = 0;
};

}  // namespace

ActorRef spawn_ttl(const Context& context) {
  return spawn_actor<TtlActor>(context.runtime, &context);
}

}  // namespace miniredis
