#pragma once

#include <optional>
#include <vector>

#include "keyspace/core/call.hpp"
#include "keyspace/core/session.hpp"
#include "keyspace/scripting/lua/interpreter.hpp"
#include "keyspace/scripting/script_flags.hpp"
#include "store/clock.hpp"

namespace miniredis {

enum class ScriptKind : bool { script, function };

/// What EVAL or FCALL asks for.
struct ScriptRequest {
  ScriptKind kind = ScriptKind::script;
  std::string_view name;  ///< A script's SHA-1, or a function's name.
  lua::FunctionRef function{};
  ScriptFlags flags;
  size_t key_count = 0;
};

/// One run of a script or a function, from its admission to its reply.
class ScriptRun final : public lua::Task {
 public:
  ScriptRun(Call& call, const ScriptRequest& request);

  Status run(lua::Interpreter& interpreter);

  /// The command that `run_command` runs.
  std::vector<std::string_view>& words() { return words_; }
  /// The reply, which lasts until the next. Absent if the script has to stop.
  std::optional<std::string_view> run_command();

  Protocol protocol() const { return session_.protocol; }
  void set_protocol(Protocol protocol) { session_.protocol = protocol; }

  /// Keeps the rest of the process going under a long script.
  std::string_view reason_to_stop() override;
  Status kill();

  const ScriptRequest& request() const { return request_; }
  Words command() const { return call_.words(); }
  Millis duration() const;

 private:
  Status admit();
  Status screen(const KnownCommand* command) const;
  void call_and_reply(lua::Interpreter& interpreter, lua_State* lua);
  void reply_failure(const lua::Failure& failure);
  void serve_others(Millis elapsed);

  Call& call_;
  Engine& engine_;
  ScriptRequest request_;
  /// The script's own, so that its SELECT and its protocol do not touch the caller's.
  Session session_;
  std::vector<std::string_view> words_;

  bool is_read_only_;
  bool is_out_of_memory_ = false;
  bool has_written_ = false;
  bool has_failed_ = false;
  std::optional<Reply::Mark> reply_start_;

  Nanos started_at_;
  Nanos next_poll_at_;
  std::string_view stop_reason_;
};

}  // namespace miniredis
