#pragma once

#include <vector>

#include "keyspace/core/invocation.hpp"

namespace miniredis {

class Clients;
class Clock;

/// The clients that have sent MONITOR, and so get a line for each command that runs.
class Monitors {
 public:
  Monitors(const Clock& clock, Clients& clients) : clock_(clock), clients_(clients) {}

  void add(Session& session);
  void remove(Session& session);
  bool any() const { return !sessions_.empty(); }

  /// For a command that has run.
  void show(Invocation& invocation);

 private:
  const Clock& clock_;
  Clients& clients_;
  std::vector<Session*> sessions_;
};

}  // namespace miniredis
