#include "actors/messages.hpp"
#include "actors/spawn.hpp"
#include "keyspace/core/policies.hpp"

namespace miniredis {
namespace {

/// Enforces maxmemory. Room that is there is granted at once. Otherwise the LRU and TTL actors are
/// consulted first, so that nothing is evicted or refused while keys are due, or on old figures.
class MemoryActor final : public Actor {
 public:
  MemoryActor(caf::actor_config& config, const Context* context)
      : Actor(config, context->runtime, ActorKind::memory), node_(*context) {
    apply(*node_.initial_settings);
  }

  Behavior make_behavior() override {
    return {
        [this](RoomWanted& wanted) {
          request_ = std::move(wanted.request);
          consider();
        },
        [this](const VictimsNamed& named) {
          eviction_.victims.insert(eviction_.victims.end(), named.victims.begin(),
                                   named.victims.end());
          eviction_.due.insert(eviction_.due.end(), named.due.begin(), named.due.end());
          eviction_.more_are_due |= named.more_are_due;
          if (--awaited_answers_ == 0) decide();
        },
        [this](const TableSize& size) {
          size.sender == ActorKind::lru ? budget_.set_history_bytes(size.bytes)
                                        : budget_.set_deadline_bytes(size.bytes);
        },
        [this](const SettingsChanged& change) {
          apply(*change.settings);
          tell(node_.config, SettingsApplied{change.version});
        },
    };
  }

 private:
  void apply(const Settings& settings) {
    budget_.set_limits(settings.maxmemory, namespace_limits_of(settings));
  }

  void consider() {
    const Verdict verdict = budget_.judge(request_);
    if (std::holds_alternative<Grant>(verdict) || std::holds_alternative<FreeFirst>(verdict)) {
      return answer(verdict);
    }
    const auto* plan = std::get_if<EvictionPlan>(&verdict);
    plan_ = plan != nullptr ? *plan : EvictionPlan{};
    const bool by_deadline = plan_.policy.order == Policy::Order::ttl;
    tell(node_.lru, NameVictims{plan_.policy, plan_.namespaces, by_deadline ? 0 : plan_.count});
    tell(node_.ttl, NameVictims{plan_.policy, plan_.namespaces, by_deadline ? plan_.count : 0});
    awaited_answers_ = 2;
  }

  void decide() {
    const Verdict verdict = budget_.judge(request_);
    const auto* plan = std::get_if<EvictionPlan>(&verdict);
    if (plan == nullptr || plan->namespaces != plan_.namespaces) eviction_.victims.clear();
    eviction_.due.empty() || plan != nullptr ? answer(verdict) : answer(EvictionPlan{});
    eviction_ = {};
  }

  void answer(const Verdict& verdict) {
    std::visit([this](const auto& alternative) { answer(alternative); }, verdict);
  }
  void answer(const Grant& grant) { tell(node_.keyspace, grant); }
  void answer(const Refusal& refusal) { tell(node_.keyspace, refusal); }
  void answer(FreeFirst free_first) { tell(node_.keyspace, free_first); }
  void answer(const EvictionPlan& plan) {
    eviction_.measured_namespace = plan.measured_namespace;
    eviction_.target = plan.target;
    tell(node_.keyspace, std::move(eviction_));
  }

  const Context& node_;
  Budget budget_;
  RoomRequest request_;
  EvictionPlan plan_;
  Eviction eviction_;
  int awaited_answers_ = 0;
};

}  // namespace

ActorRef spawn_memory(const Context& context) {
  return spawn_actor<MemoryActor>(context.runtime, &context);
}

}  // namespace miniredis
