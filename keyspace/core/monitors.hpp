#pragma once

#include <vector>

#include "keyspace/core/invocation.hpp"

namespace miniredis {

/// The clients that have sent MONITOR, and so get a line for each command that runs.
class Monitors {
 public:
  explicit Monitors(Engine& engine) : engine_(engine) {}

  void add(Session& session);
  void remove(Session& session);
  bool any() const { return !sessions_.empty(); }

  /// For a command that has run.
  void show(Invocation& invocation);

 private:
  Engine& engine_;
  std::vector<Session*> sessions_;
};

}  // namespace miniredis
