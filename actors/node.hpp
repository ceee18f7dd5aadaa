#pragma once

#include <functional>
#include <memory>

#include "actors/log.hpp"
#include "config/configuration.hpp"
#include "store/clock.hpp"

namespace caf {
class actor;
}

namespace miniredis {

class Engine;
class Runtime;
class Stream;
struct Context;

/// One server's actors, started together and stopped together. They work while the loop runs.
class Node {
 public:
  using SpawnLinks = std::function<caf::actor(const Context&)>;

  /// Throws if a port or a file cannot be used. A simulation passes its own links actor.
  Node(Runtime& runtime, Configuration configuration, const Clock& clock, Log log, uint64_t seed,
       const SpawnLinks& stand_in_links = {});
  Node(const Node&) = delete;
  Node& operator=(const Node&) = delete;
  ~Node();

  void serve(std::shared_ptr<Stream> client);
  void count_refused_client();
  void reload_settings();
  /// Runs the loop for a moment, so that with a small snapshot or none no client sees LOADING.
  void finish_short_load();
  /// Saves if there are save points, and stops the loop. If the save fails, the server goes on the
  /// first time, and stops as a failure the next.
  void shut_down();

  /// For tests, which run the loop themselves and look between its turns.
  const Context& context() const { return *context_; }
  Engine& engine() const { return *engine_; }

 private:
  void stop_actors();

  std::unique_ptr<Context> context_;
  Engine* engine_ = nullptr;
  bool was_told_to_stop_ = false;
};

}  // namespace miniredis
