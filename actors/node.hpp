#pragma once

#include <functional>
#include <memory>

#include "actors/disk_activity.hpp"
#include "actors/runtime/log.hpp"
#include "config/configuration.hpp"
#include "store/clock.hpp"

namespace caf {
class actor;
}

namespace miniredis {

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
  const DiskLamp& disk_lamp() const { return disk_lamp_; }

  /// For tests, which run the loop themselves and look between its turns.
  const Context& context() const { return *context_; }

 private:
  void stop_actors();

  std::unique_ptr<Context> context_;
  DiskLamp disk_lamp_{DiskActivity::loading};
  bool was_told_to_stop_ = false;
};

}  // namespace miniredis
