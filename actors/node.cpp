#include "actors/node.hpp"

#include "actors/cluster/links_actor.hpp"
#include "actors/messages.hpp"
#include "actors/spawn.hpp"

namespace miniredis {

Node::Node(Runtime& runtime, Configuration configuration, const Clock& clock, Log log,
           uint64_t seed, const SpawnLinks& stand_in_links)
    : context_(new Context{runtime, clock, std::move(log), configuration.settings(), seed}) {
  Context& context = *context_;
  try {
    if (runtime.system().has_middleman()) context.links = spawn_links(context, context.keyspace);
    if (stand_in_links) context.links = stand_in_links(context);
    context.keyspace = spawn_keyspace(context, engine_);
    context.lru = spawn_lru(context);
    context.ttl = spawn_ttl(context);
    context.memory = spawn_memory(context);
    context.config = spawn_config(context, std::move(configuration));
    context.listener = spawn_listener(context);
  } catch (...) {
    stop_actors();
    throw;
  }
}

Node::~Node() { stop_actors(); }

void Node::stop_actors() {
  const Context& context = *context_;
  context.runtime.expect_exits();
  // Clients go first, so that nothing is left to ask an actor that has gone.
  for (const ActorRef& actor : {context.listener, context.keyspace, context.links, context.memory,
                                context.lru, context.ttl, context.config}) {
    if (actor) stop_actor(context.runtime.loop(), actor);
  }
}

void Node::serve(std::shared_ptr<Stream> client) {
  tell(context_->listener, Accepted{std::move(client)});
}

void Node::reload_settings() { tell(context_->config, ReloadSettings{}); }

}  // namespace miniredis
