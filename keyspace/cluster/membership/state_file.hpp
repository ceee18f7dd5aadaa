#pragma once

#include <optional>
#include <string>

#include "keyspace/cluster/membership/cluster_map.hpp"

namespace miniredis {

/// The file in `dir` where a node keeps its id and its map. docs/cluster.md gives the format.
/// Failures throw std::runtime_error, with one line for the operator.
class StateFile {
 public:
  struct Contents {
    NodeId self;
    ClusterMap map;
  };

  /// Locks the folder against a second node.
  explicit StateFile(const std::string& folder);
  StateFile(const StateFile&) = delete;
  StateFile& operator=(const StateFile&) = delete;
  ~StateFile();

  /// Nothing if there is no file yet.
  std::optional<Contents> load() const;
  /// Durable on return. The file is as it was after any failure but an UnsyncedFile.
  void save(const NodeId& self, const ClusterMap& map) const;
  /// False if it is still there.
  bool remove() const;

 private:
  std::string path_;
  int lock_;
};

}  // namespace miniredis
