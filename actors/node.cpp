#include "actors/node.hpp"

#include "actors/links_actor.hpp"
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
    context.keyspace = spawn_keyspace(context, disk_lamp_);
    context.lru = spawn_lru(context);
    context.ttl = spawn_ttl(context);
    context.memory = spawn_memory(context);
    context.config = spawn_config(context, std::move(configuration));
    if (const int loops = context.initial_settings->io_threads; loops > 1)
      runtime.start_io_loops(loops);
    context.listener = spawn_listener(context);
    context.snapshot = spawn_snapshot(context);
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
  if (context.listener) stop_actor(context.runtime.loop(), context.listener);
  context.runtime.stop_io_loops();
  for (const ActorRef& actor : {context.keyspace, context.links, context.memory, context.lru,
                                context.ttl, context.config, context.snapshot}) {
    if (actor) stop_actor(context.runtime.loop(), actor);
  }
  if (const ActorRef compressor = context.keyspace ? compressor_of(context.keyspace) : nullptr)
    stop_actor(context.runtime.loop(), compressor);
}

void Node::finish_short_load() {
  constexpr Millis patience = 250;
  Loop& loop = context_->runtime.loop();
  const Millis began = context_->clock.now();
  while (is_loading(disk_lamp_) && !loop.is_stopped()) {
    if (disk_lamp_ == DiskActivity::loading_more && context_->clock.now() - began > patience)
      return;
    if (!loop.poll()) std::this_thread::sleep_for(std::chrono::microseconds(100));
  }
}

void Node::shut_down() {
  tell(context_->keyspace, ShutDown{std::exchange(was_told_to_stop_, true)});
}

void Node::serve(std::shared_ptr<Stream> client) {
  tell(context_->listener, Accepted{std::move(client)});
}

void Node::count_refused_client() { tell(context_->keyspace, TurnedAway{}); }

void Node::reload_settings() { tell(context_->config, ReloadSettings{}); }

}  // namespace miniredis
