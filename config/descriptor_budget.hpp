#pragma once

#include <cstdint>

#include "config/settings.hpp"

namespace miniredis {

/// The number of descriptors that the process may have open now.
uint64_t open_file_limit();
/// Takes all that the system allows, and returns the new limit.
uint64_t raise_open_file_limit();

/// Shares the process's descriptors among clients, links and files.
///
/// `maxclients` alone keeps none free: a client that is being refused or closed holds one too, and
/// so does whoever calls a port and never finishes a handshake. But the system always hands out the
/// lowest free number. So each kind of socket has a ceiling, and is closed at once if its number
/// reaches that. The numbers above are then left to the kinds that matter more, with nothing to
/// count and nothing to share between threads.
class DescriptorBudget {
 public:
  DescriptorBudget(uint64_t limit, const Settings& settings);

  uint64_t limit() const { return limit_; }
  /// What `maxclients` must leave.
  uint64_t reserved() const { return for_server_ + 2 * for_links_; }
  uint64_t most_clients() const { return reserved() < limit_ ? limit_ - reserved() : 0; }

  bool admits_client(int descriptor) const { return leaves(for_files + for_links_, descriptor); }
  bool admits_calling_node(int descriptor) const {
    return leaves(for_files + for_links_ / 2, descriptor);
  }
  bool admits_dialling(int descriptor) const { return leaves(for_files, descriptor); }

 private:
  /// A snapshot, the cluster's state and the config file, each with its folder, and two to spare.
  static constexpr uint64_t for_files = 8;

  bool leaves(uint64_t above, int descriptor) const {
    return static_cast<uint64_t>(descriptor) + above < limit_;
  }

  uint64_t limit_;
  uint64_t for_server_;  ///< Its loops, ports and files.
  uint64_t for_links_;   ///< Reserved twice: below the clients' ceiling, and above it.
};

}  // namespace miniredis
