#include <algorithm>

#include "actors/messages.hpp"
#include "actors/spawn.hpp"
#include "keyspace/core/policies.hpp"
#include "store/eviction/access_history.hpp"

namespace miniredis {
namespace {

/// Knows how lately and how often each key was used, and names those that should go.
class LruActor final : public Actor {
 public:
  LruActor(caf::actor_config& config, const Context* context)
      : Actor(config, context->runtime, ActorKind::lru),
        node_(*context),
        history_(context->seed + 1) {
    apply(*node_.initial_settings);
  }

  Behavior make_behavior() override {
    return {
        [this](const Accesses& accesses) {
          history_.apply(accesses.events, now());
          report_size();
        },
        [this](const NameVictims& wanted) {
          auto victims =
              history_.name_victims(wanted.policy, wanted.namespaces, wanted.count, now());
          tell(node_.memory, VictimsNamed{std::move(victims)});
        },
        [this](const NameCold& wanted) {
          tell(node_.keyspace, ColdNamed{history_.name_cold(wanted.request, now())});
        },
        [this](const AskHistory& question) {
          *question.answer = KeyHistory{history_.idle_seconds(question.handle, now()),
                                        history_.frequency(question.handle, now())};
        },
        [this](AskReport& question) {
          question.report.history_bytes = history_.bytes();
          question.report.last_evicted_idle_seconds = history_.evicted_idle().last_seconds;
          question.report.mean_evicted_idle_seconds = history_.evicted_idle().recent_mean_seconds;
          *question.answer = std::move(question.report);
        },
        [this](const SettingsChanged& change) {
          apply(*change.settings);
          report_size();
          tell(node_.config, SettingsApplied{change.version});
        },
    };
  }

 private:
  Millis now() const { return node_.clock.now(); }

  void apply(const Settings& settings) {
    const auto is_adaptive = [](const Budget::NamespaceLimit& name_space) {
      return name_space.policy.order == Policy::Order::adaptive;
    };
    history_.tune({.samples = static_cast<unsigned>(settings.maxmemory_samples),
                   .lfu_log_factor = static_cast<unsigned>(settings.lfu_log_factor),
                   .lfu_decay_minutes = static_cast<unsigned>(settings.lfu_decay_time),
                   .adaptive = std::ranges::any_of(namespace_limits_of(settings), is_adaptive)});
  }

  void report_size() {
    if (std::exchange(reported_bytes_, history_.bytes()) == history_.bytes()) return;
    tell(node_.memory, TableSize{ActorKind::lru, reported_bytes_});
  }

  const Context& node_;
  AccessHistory history_;
  size_t reported_bytes_ = 0;
};

}  // namespace

ActorRef spawn_lru(const Context& context) {
  return spawn_actor<LruActor>(context.runtime, &context);
}

}  // namespace miniredis
