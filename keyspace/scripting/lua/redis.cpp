// The `redis` table.

#include <cmath>

#include "keyspace/core/host.hpp"
#include "keyspace/core/redis_version.hpp"
#include "keyspace/core/status.hpp"
#include "keyspace/scripting/lua/conversions.hpp"
#include "keyspace/scripting/lua/modules.hpp"
#include "keyspace/scripting/lua/script.hpp"
#include "keyspace/scripting/lua/sha1.hpp"
#include "keyspace/scripting/lua/stack.hpp"
#include "protocol/numbers.hpp"

namespace miniredis::lua {
namespace {

constexpr int redis_version_number = 0x07'00'0f;
constexpr int replicate_everywhere = 3;

Script& run_of(lua_State* lua) {
  auto* run = dynamic_cast<Script*>(Interpreter::of(lua).task());
  if (run == nullptr) raise(lua, "ERR This function can only be called inside a script invocation");
  return *run;
}

/// Lua's own conversion keeps only 14 digits.
NumberText text_of(double number) {
  const bool is_integer = number == std::trunc(number) && std::fabs(number) < 0x1p63;
  return is_integer && number != 0 ? NumberText(static_cast<int64_t>(number)) : NumberText(number);
}

/// Makes the arguments the run's next command.
Status gather_words(lua_State* lua, std::vector<std::string_view>& words) {
  words.clear();
  const int count = lua_gettop(lua);
  if (count == 0) {
    return Status::error("ERR Please specify at least one argument for this redis lib call");
  }
  for (int index = 1; index <= count; ++index) {
    if (lua_type(lua, index) == LUA_TNUMBER) {
      push(lua, text_of(lua_tonumber(lua, index)).view());
      lua_replace(lua, index);
    } else if (lua_type(lua, index) != LUA_TSTRING) {
      return Status::error("ERR Lua redis lib command arguments must be strings or integers");
    }
    words.push_back(text_at(lua, index));
  }
  return {};
}

/// Pushes the command's reply. False if that is an error.
bool run_command(lua_State* lua) {
  Script& run = run_of(lua);
  Interpreter::checkpoint(lua);
  if (const Status gathered = gather_words(lua, run.words()); !gathered) {
    push_tagged(lua, "err", gathered.text());
    return false;
  }
  const std::optional<std::string_view> reply = run.run_command();
  if (!reply) {
    Interpreter::checkpoint(lua);
    return false;
  }
  lua_settop(lua, 0);
  ReplyReader reader(*reply);
  reader.done() ? lua_pushboolean(lua, 0) : push_reply(lua, reader, run.protocol());
  return !reply->starts_with('-');
}

int call(lua_State* lua) { return run_command(lua) ? 1 : lua_error(lua); }

int pcall(lua_State* lua) {
  run_command(lua);
  return 1;
}

int setresp(lua_State* lua) {
  if (lua_gettop(lua) != 1) return raise(lua, "ERR redis.setresp() requires one argument.");
  const lua_Integer version = lua_tointeger(lua, 1);
  if (version != 2 && version != 3) return raise(lua, "ERR RESP version must be 2 or 3.");
  run_of(lua).set_protocol(static_cast<Protocol>(version));
  return 0;
}

int sha1hex(lua_State* lua) {
  if (lua_gettop(lua) != 1) return raise(lua, "ERR wrong number of arguments");
  push(lua, view_of(sha1_of(text_at(lua, 1))));
  return 1;
}

bool has_one_string(lua_State* lua) {
  if (lua_gettop(lua) == 1 && lua_type(lua, 1) == LUA_TSTRING) return true;
  push_tagged(lua, "err", "ERR wrong number or type of arguments");
  return false;
}

int status_reply(lua_State* lua) {
  if (has_one_string(lua)) push_tagged(lua, "ok", text_at(lua, 1));
  return 1;
}

int error_reply(lua_State* lua) {
  if (!has_one_string(lua)) return 1;
  std::string_view text = lua_tostring(lua, 1);
  if (text.starts_with('-')) text.remove_prefix(1);
  const bool has_code = text.find(' ') != std::string_view::npos;
  push(lua, has_code ? "" : "ERR ");
  push(lua, text.substr(0, text.find_last_not_of("\r\n") + 1));
  lua_concat(lua, 2);
  push_tagged(lua, "err", text_at(lua, -1));
  return 1;
}

int log(lua_State* lua) {
  const int count = lua_gettop(lua);
  if (count < 2) return raise(lua, "ERR redis.log() requires two arguments or more.");
  if (lua_isnumber(lua, 1) == 0) {
    return raise(lua, "ERR First argument must be a number (log level).");
  }
  const lua_Integer level = lua_tointeger(lua, 1);
  if (level < 0 || level > static_cast<int>(LogLevel::warning)) {
    return raise(lua, "ERR Invalid debug level.");
  }
  luaL_Buffer line;
  luaL_buffinit(lua, &line);
  for (int index = 2; index <= count; ++index) {
    if (lua_isstring(lua, index) == 0) continue;
    if (index > 2) luaL_addchar(&line, ' ');
    lua_pushvalue(lua, index);
    luaL_addvalue(&line);
  }
  luaL_pushresult(&line);
  Interpreter::of(lua).world().host.log(static_cast<LogLevel>(level), text_at(lua, -1));
  return 0;
}

/// There is neither a replica nor an append-only file to keep a write from.
int set_repl(lua_State* lua) {
  if (lua_gettop(lua) != 1) return raise(lua, "ERR redis.set_repl() requires two arguments.");
  if ((lua_tointeger(lua, 1) & ~replicate_everywhere) == 0) return 0;
  return raise(lua,
               "ERR Invalid replication flags. Use REPL_AOF, REPL_REPLICA, REPL_ALL or REPL_NONE.");
}

/// The one user may run every command.
int acl_check_cmd(lua_State* lua) {
  std::vector<std::string_view>& words = run_of(lua).words();
  if (const Status gathered = gather_words(lua, words); !gathered) {
    return raise(lua, gathered.text());
  }
  if (!run_of(lua).is_known_command()) {
    return raise(lua, "ERR Invalid command passed to redis.acl_check_cmd()");
  }
  lua_pushboolean(lua, 1);
  return 1;
}

template <bool Answer>
int always(lua_State* lua) {
  lua_pushboolean(lua, Answer ? 1 : 0);
  return 1;
}

void define_number(lua_State* lua, const char* name, int value) {
  lua_pushinteger(lua, value);
  lua_setfield(lua, -2, name);
}

void push_common_part(lua_State* lua) {
  push_tagged(lua, "REDIS_VERSION", compatible_redis_version);
  define_number(lua, "REDIS_VERSION_NUM", redis_version_number);
  // Scripts written for Valkey read these. They get the same version, which says what they may use.
  lua_pushstring(lua, "redis");
  lua_setfield(lua, -2, "SERVER_NAME");
  push(lua, compatible_redis_version);
  lua_setfield(lua, -2, "VALKEY_VERSION");
  define_number(lua, "VALKEY_VERSION_NUM", redis_version_number);
  define(lua, "log", log);
  define_number(lua, "LOG_DEBUG", static_cast<int>(LogLevel::debug));
  define_number(lua, "LOG_VERBOSE", static_cast<int>(LogLevel::verbose));
  define_number(lua, "LOG_NOTICE", static_cast<int>(LogLevel::notice));
  define_number(lua, "LOG_WARNING", static_cast<int>(LogLevel::warning));
}

}  // namespace

void push_redis(lua_State* lua) {
  push_common_part(lua);
  define(lua, "call", call);
  define(lua, "pcall", pcall);
  define(lua, "setresp", setresp);
  define(lua, "sha1hex", sha1hex);
  define(lua, "status_reply", status_reply);
  define(lua, "error_reply", error_reply);
  define(lua, "acl_check_cmd", acl_check_cmd);

  define(lua, "set_repl", set_repl);
  define(lua, "replicate_commands", always<true>);
  define_number(lua, "REPL_NONE", 0);
  define_number(lua, "REPL_AOF", 1);
  define_number(lua, "REPL_SLAVE", 2);
  define_number(lua, "REPL_REPLICA", 2);
  define_number(lua, "REPL_ALL", replicate_everywhere);

  // What these do in Redis when no debugger is attached.
  define(lua, "breakpoint", always<false>);
  define(lua, "debug", [](lua_State*) { return 0; });
}

void push_redis_for_loading(lua_State* lua) {
  push_common_part(lua);
  define(lua, "register_function", register_function);
}

}  // namespace miniredis::lua
