#pragma once

#include <functional>
#include <memory>
#include <string>

#include "actors/cluster/peer_socket.hpp"
#include "actors/runtime/runtime.hpp"
#include "config/settings.hpp"

namespace miniredis {

/// How an attempt to open a connection ended.
struct PeerConnection {
  bool was_dialled = false;
  std::string address;   ///< As dialled, or else the caller's host.
  PeerSocketPtr socket;  ///< Null if it failed.
  std::string problem;
};

/// Opens connections between nodes, up to the end of the TLS handshake, on the loop and without
/// blocking it. The middleman would connect to one host at a time, with no timeout, would spin
/// while a handshake waits, and would not say why one failed.
class Connector {
 public:
  using Report = std::function<void(PeerConnection)>;

  /// Listens on cluster-listen at once, or throws. `report` is called from the loop, until this is
  /// destroyed.
  Connector(Runtime& runtime, const Settings& settings, Report report);
  Connector(const Connector&) = delete;
  Connector& operator=(const Connector&) = delete;
  ~Connector();

  /// Ends in one report.
  void dial(const std::string& address);

 private:
  class Attempt;
  struct State;

  std::shared_ptr<State> state_;
};

}  // namespace miniredis
