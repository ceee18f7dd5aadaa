#pragma once

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "protocol/link_table.hpp"
#include "store/handle.hpp"
#include "store/random.hpp"

namespace miniredis {

/// Which addresses to dial, and when. Pauses grow with each failure, and are jittered so that two
/// nodes that dial each other do not keep colliding.
class DialPlan {
 public:
  explicit DialPlan(uint64_t seed) : random_(seed) {}

  void keep_only(const std::vector<std::string>& addresses);

  /// The addresses to dial now. Each is not named again until it has `failed`, or has `reached` a
  /// process that is then `lost`.
  std::vector<std::string> take_due(Millis now);
  void failed(const std::string& address, Millis now);
  void reached(const std::string& address, ProcessId process);
  void lost(ProcessId process, Millis now);

  std::optional<std::string> address_of(ProcessId process) const;

 private:
  struct Target {
    std::optional<Millis> due = 0;
    std::optional<ProcessId> process;
    Millis pause = 0;
  };

  void retry(Target& target, Millis now);

  Random random_;
  std::map<std::string, Target> targets_;
};

}  // namespace miniredis
