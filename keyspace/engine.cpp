// Builds the parts and states their order: compression, persistence, then the cluster. A node that
// is loading refuses a command before it is routed. A hand-over's work comes before a save's, and
// that before compression's.

#include "keyspace/engine.hpp"

#include "keyspace/cluster/cluster.hpp"
#include "keyspace/compression/compression.hpp"
#include "keyspace/persistence/persistence.hpp"
#include "keyspace/scripting/scripting.hpp"
#include "protocol/hash_slot.hpp"

namespace miniredis {

Engine::Engine(Host& host, const Clock& clock, const Settings& settings, uint64_t seed)
    : Core(*this, host, clock, settings, seed) {
  scripting_ = std::make_unique<Scripting>(
      Scripting::Collaborators{host, clock, store().random(), executor(), scheduler(), admission(),
                               busy(), stopwatch(), statistics()});
  scripting_->apply(settings);
  compression_ = std::make_unique<Compression>(
      Compression::Collaborators{this->settings(), store(), admission(), compactor(), statistics(),
                                 [this] { return persistence_->loader().share_read(); }});
  add(*compression_);
  persistence_ = std::make_unique<Persistence>(Persistence::Collaborators{
      host, clock, wall(), this->settings(), store(), changes(), flushes(), admission(),
      scheduler(), slices(), scripting_->libraries()});
  add(*persistence_);
}

// A command that is unwound may still tell the parts of a change.
Engine::~Engine() { slices().stop(); }

void Engine::join_cluster(PeerNetwork& network) {
  store().count_by(hash_slot_of);
  cluster_ = std::make_unique<Cluster>(
      Cluster::Collaborators{host(), wall(), settings(), store(), errors(), busy(), clients(),
                             subscriptions(), tracking(), watches(), blocking(), executor(),
                             scheduler(), scripting_->scripts(), *persistence_, run_id(), network});
  add(*cluster_);
  if (!cluster_->is_forwarding()) return;
  key_events().relay_through([this](std::string_view channel, std::string_view message) {
    cluster_->relay().published(Topic::channel, channel, message);
  });
}

void Engine::apply(const Settings& settings) {
  Core::apply(settings);
  compression_->apply_settings();
  scripting_->apply(settings);
}

}  // namespace miniredis
