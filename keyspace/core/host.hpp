#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "config/settings.hpp"
#include "store/handle.hpp"

namespace miniredis {

using SettingPairs = std::vector<std::pair<std::string, std::string>>;

/// What the LRU actor knows of a key.
struct KeyHistory {
  uint64_t idle_seconds = 0;
  unsigned frequency = 0;
};

/// What INFO needs from the other actors.
struct ActorsReport {
  std::vector<std::pair<std::string_view, uint64_t>> messages_handled;  ///< By kind of actor.
  size_t history_bytes = 0;
  size_t deadline_bytes = 0;
  uint64_t last_evicted_idle_seconds = 0;
  double mean_evicted_idle_seconds = 0;
  std::string config_file;
};

/// What commands need from the rest of the process. A question returns once the actor concerned has
/// answered; no other command runs meanwhile, so it may be asked inside a transaction or script.
class Host {
 public:
  virtual ~Host() = default;

  /// Both return the error reply, if there is one. A change has reached every actor on return.
  virtual std::optional<std::string> change_settings(SettingPairs pairs) = 0;
  virtual std::optional<std::string> rewrite_settings() = 0;

  virtual KeyHistory history_of(Handle handle) = 0;
  virtual ActorsReport report() = 0;

  /// For a long script. Lets the sockets, the signals and the other actors go on for a moment.
  /// False once the process is stopping.
  virtual bool let_others_run() = 0;
  /// Hands the engine what clients have sent so far, in the middle of its turn.
  virtual void take_client_messages() = 0;

  virtual void log(LogLevel level, std::string_view text) = 0;
  virtual void shut_down() = 0;
  /// Ends the process with a status that says it failed.
  virtual void fail(std::string reason) = 0;
};

}  // namespace miniredis
