#pragma once

#include <optional>
#include <string_view>
#include <vector>

#include "keyspace/scripting/lua/interpreter.hpp"
#include "protocol/reply.hpp"

namespace miniredis::lua {

/// A task whose code may run commands.
class Script : public Task {
 public:
  /// The command that `run_command` runs.
  virtual std::vector<std::string_view>& words() = 0;
  virtual bool is_known_command() const = 0;
  /// The reply, which lasts until the next. Absent if the script has to stop.
  virtual std::optional<std::string_view> run_command() = 0;

  virtual Protocol protocol() const = 0;
  virtual void set_protocol(Protocol protocol) = 0;
};

}  // namespace miniredis::lua
