#include <unordered_map>

#include "actors/batch_pool.hpp"
#include "actors/messages.hpp"
#include "actors/net/stream.hpp"
#include "actors/spawn.hpp"

namespace miniredis {
namespace {

/// Starts an actor for each accepted client, passes changed settings on to them, and stops them.
class ListenerActor final : public Actor {
 public:
  ListenerActor(caf::actor_config& config, const Context* context)
      : Actor(config, context->runtime, ActorKind::listener),
        node_(*context),
        settings_(context->initial_settings) {
    for (Loop* home : runtime().connection_loops())
      homes_.push_back({home, std::make_shared<BatchPool>()});
  }

  Behavior make_behavior() override {
    return {
        [this](Accepted& accepted) {
          const ClientId client = ++last_client_;
          const Home& home = homes_[client % homes_.size()];
          if (home.loop != &loop()) accepted.stream->move_to(home.loop->io());
          connections_[client] = spawn_connection(node_, *home.loop, client,
                                                  std::move(accepted.stream), settings_, home.pool);
        },
        [this](Disconnected gone) { connections_.erase(gone.client); },
        [this](const SettingsChanged& change) {
          settings_ = change.settings;
          for (const auto& [client, connection] : connections_) tell(connection, change);
          tell(node_.config, SettingsApplied{change.version});
        },
    };
  }

 private:
  struct Home {
    Loop* loop;
    std::shared_ptr<BatchPool> pool;
  };

  void stopped(const std::optional<std::string>& /*failure*/) override {
    for (const auto& [client, connection] : std::exchange(connections_, {}))
      tell_to_exit(connection);
  }

  const Context& node_;
  SettingsPtr settings_;
  std::vector<Home> homes_;
  std::unordered_map<ClientId, ActorRef> connections_;
  ClientId last_client_ = 0;
};

}  // namespace

ActorRef spawn_listener(const Context& context) {
  return spawn_actor<ListenerActor>(context.runtime, &context);
}

}  // namespace miniredis
