#pragma once

#include <optional>
#include <vector>

#include "keyspace/core/call.hpp"
#include "keyspace/core/session.hpp"
#include "keyspace/scripting/lua/script.hpp"
#include "keyspace/scripting/script_flags.hpp"
#include "keyspace/scripting/scripting.hpp"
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
class ScriptRun final : public lua::Script {
 public:
  ScriptRun(Scripting& scripting, Call& call, const ScriptRequest& request);

  Status run(lua::Interpreter& interpreter);

  std::vector<std::string_view>& words() override { return words_; }
  bool is_known_command() const override;
  std::optional<std::string_view> run_command() override;
  Protocol protocol() const override { return session_.protocol; }
  void set_protocol(Protocol protocol) override { session_.protocol = protocol; }

  /// Keeps the rest of the process going under a long script.
  std::string_view reason_to_stop() override;
  Status kill();

  const ScriptRequest& request() const { return request_; }
  Words command() const { return call_.words(); }
  Millis duration() const;

 private:
  Status admit();
  void call_and_reply(lua::Interpreter& interpreter, lua_State* lua);
  void give_up_result(Status error);
  void reply_failure(const lua::Failure& failure);
  void serve_others(Millis elapsed);

  Scripting& scripting_;
  const Scripting::Collaborators& with_;
  Call& call_;
  ScriptRequest request_;
  /// The script's own, so that its SELECT and its protocol do not touch the caller's.
  Session session_;
  std::vector<std::string_view> words_;

  bool has_failed_ = false;
  std::optional<Reply::Mark> reply_start_;

  Nanos started_at_;
  Nanos next_poll_at_;
  std::string_view stop_reason_;
};

}  // namespace miniredis
