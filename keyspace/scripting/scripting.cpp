#include "keyspace/scripting/scripting.hpp"

#include "config/settings.hpp"
#include "keyspace/scripting/script_run.hpp"

namespace miniredis {

void Scripting::apply(const Settings& settings) { world_.memory.limit = settings.lua_memory_limit; }

Status Scripting::busy_error() const {
  if (running_ != nullptr && running_->request().kind == ScriptKind::function) {
    return Status::error(
        "BUSY Redis is busy running a script. You can only call FUNCTION KILL or SHUTDOWN NOSAVE.");
  }
  return Status::error(
      "BUSY Redis is busy running a script. You can only call SCRIPT KILL or SHUTDOWN NOSAVE.");
}

Status Scripting::kill(ScriptKind kind) {
  if (running_ == nullptr) return Status::error("NOTBUSY No scripts in execution right now.");
  return running_->request().kind == kind ? running_->kill() : busy_error();
}

}  // namespace miniredis
