#pragma once

#include <memory>

#include "keyspace/core/core.hpp"

namespace miniredis {

class Cluster;
class Compression;
class PeerNetwork;
class Persistence;
class Scripting;

/// The keyspace actor's state: the core, and the parts that are built on it.
class Engine final : public Core {
 public:
  /// The command table starts empty.
  Engine(Host& host, const Clock& clock, const Settings& settings, uint64_t seed);
  ~Engine();

  /// Makes this a cluster node. The store must still be empty.
  void join_cluster(PeerNetwork& network);
  void apply(const Settings& settings);

  Scripting& scripting() { return *scripting_; }
  Persistence& persistence() { return *persistence_; }
  Compression& compression() { return *compression_; }
  /// Null on a single node.
  Cluster* cluster() { return cluster_.get(); }

 private:
  std::unique_ptr<Scripting> scripting_;
  std::unique_ptr<Compression> compression_;
  std::unique_ptr<Persistence> persistence_;
  std::unique_ptr<Cluster> cluster_;
};

}  // namespace miniredis
