#pragma once

#include <memory>

#include "actors/log.hpp"
#include "config/configuration.hpp"
#include "store/clock.hpp"

namespace miniredis {

class Engine;
class Runtime;
class Stream;
struct Context;

/// One server's actors, started together and stopped together. They work while the loop runs.
class Node {
 public:
  Node(Runtime& runtime, Configuration configuration, const Clock& clock, Log log, uint64_t seed);
  Node(const Node&) = delete;
  Node& operator=(const Node&) = delete;
  ~Node();

  void serve(std::shared_ptr<Stream> client);
  void reload_settings();

  /// For tests, which run the loop themselves and look between its turns.
  const Context& context() const { return *context_; }
  Engine& engine() const { return *engine_; }

 private:
  std::unique_ptr<Context> context_;
  Engine* engine_ = nullptr;
};

}  // namespace miniredis
