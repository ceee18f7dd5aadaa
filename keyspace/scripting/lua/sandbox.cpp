#include "keyspace/scripting/lua/sandbox.hpp"

#include <algorithm>
#include <cmath>
#include <cstdlib>

#include "keyspace/scripting/lua/interpreter.hpp"
#include "keyspace/scripting/lua/modules.hpp"
#include "keyspace/scripting/lua/read_only.hpp"
#include "keyspace/scripting/lua/stack.hpp"

extern "C" {
#include <lua-bitop.h>
}

namespace miniredis::lua {
namespace {

/// The matcher recurses, unchecked, once for each of these in a pattern.
constexpr std::string_view recursing_pattern_items = "?*+-()";
constexpr ptrdiff_t max_pattern_items = 10'000;

/// Returns the results of a protected call, which fill the stack, behind its outcome.
int finish_protected_call(lua_State* lua, int status) {
  luaL_checkstack(lua, 1, "too many results");
  lua_pushboolean(lua, status == 0 ? 1 : 0);
  lua_insert(lua, 1);
  return lua_gettop(lua);
}

/// As in Redis, an error reply is caught as its text.
int protected_call(lua_State* lua) {
  luaL_checkany(lua, 1);
  const int status = lua_pcall(lua, lua_gettop(lua) - 1, LUA_MULTRET, 0);
  if (status != 0 && lua_istable(lua, -1) && push_field(lua, "err", LUA_TSTRING)) {
    lua_replace(lua, -2);
  }
  return finish_protected_call(lua, status);
}

/// The handler of an error raised by the hook runs without hooks, so nothing could stop it.
int handle_unless_stopping(lua_State* lua) {
  if (Interpreter::of(lua).is_stopping()) return 1;
  lua_pushvalue(lua, lua_upvalueindex(1));
  lua_insert(lua, 1);
  lua_call(lua, 1, 1);
  return 1;
}

int xpcall(lua_State* lua) {
  luaL_checkany(lua, 2);
  lua_settop(lua, 2);
  lua_pushcclosure(lua, handle_unless_stopping, 1);
  return call_original(lua);
}

/// Compiles the string at index 1, named by the one at index 2. Bytecode can corrupt memory.
int load_source(lua_State* lua) {
  const std::string_view source = text_at(lua, 1);
  if (source.starts_with(LUA_SIGNATURE[0])) {
    push(lua, "bytecode cannot be loaded");
  } else if (luaL_loadbuffer(lua, source.data(), source.size(), lua_tostring(lua, 2)) == 0) {
    return 1;
  }
  lua_pushnil(lua);
  lua_insert(lua, -2);
  return 2;
}

int loadstring(lua_State* lua) {
  const char* source = luaL_checkstring(lua, 1);
  lua_pushstring(lua, luaL_optstring(lua, 2, source));
  lua_insert(lua, 2);
  return load_source(lua);
}

int load(lua_State* lua) {
  luaL_checktype(lua, 1, LUA_TFUNCTION);
  lua_pushstring(lua, luaL_optstring(lua, 2, "=(load)"));
  lua_insert(lua, 2);
  luaL_Buffer source;
  luaL_buffinit(lua, &source);
  for (;;) {
    lua_pushvalue(lua, 1);
    lua_call(lua, 0, 1);
    if (text_at(lua, -1).empty()) break;
    luaL_addvalue(&source);
  }
  lua_pop(lua, 1);
  luaL_pushresult(&source);
  lua_replace(lua, 1);
  return load_source(lua);
}

/// The original's count of results overflows on a huge range.
int unpack_table(lua_State* lua) {
  luaL_checktype(lua, 1, LUA_TTABLE);
  const int64_t first = luaL_optint(lua, 2, 1);
  const int64_t last = luaL_optint(lua, 3, static_cast<int>(lua_objlen(lua, 1)));
  if (last - first >= LUAI_MAXCSTACK) return luaL_error(lua, "too many results to unpack");
  return call_original(lua);
}

int match_pattern(lua_State* lua) {
  const std::string_view pattern = lua_type(lua, 2) == LUA_TSTRING ? text_at(lua, 2) : "";
  const auto recurses = [](char c) {
    return recursing_pattern_items.find(c) != std::string_view::npos;
  };
  if (std::ssize(pattern) > max_pattern_items &&
      std::ranges::count_if(pattern, recurses) > max_pattern_items) {
    return luaL_error(lua, "pattern too complex");
  }
  return call_original(lua);
}

int find(lua_State* lua) {
  const bool is_plain = lua_toboolean(lua, 4) != 0;
  return is_plain ? call_original(lua) : match_pattern(lua);
}

/// Each coroutine counts its own instructions, so a tree of short ones would never meet the hook.
int make_coroutine(lua_State* lua) {
  Interpreter::checkpoint(lua);
  return call_original(lua);
}

/// POSIX's 48-bit generator, so that a seed gives the numbers that it gives in Redis.
int random(lua_State* lua) {
  const long drawn = nrand48(Interpreter::of(lua).random_state().data());
  const double fraction = static_cast<double>(drawn % INT32_MAX) / INT32_MAX;
  const int count = lua_gettop(lua);
  if (count > 2) return luaL_error(lua, "wrong number of arguments");
  if (count == 0) {
    lua_pushnumber(lua, fraction);
    return 1;
  }
  const double low = count == 2 ? luaL_checkint(lua, 1) : 1;
  const double high = luaL_checkint(lua, count);
  luaL_argcheck(lua, low <= high, count, "interval is empty");
  lua_pushnumber(lua, std::floor(fraction * (high - low + 1)) + low);
  return 1;
}

int randomseed(lua_State* lua) {
  Interpreter::of(lua).seed_random(static_cast<uint32_t>(luaL_checkinteger(lua, 1)));
  return 0;
}

/// The original negates the width, which overflows on the lowest integer.
int tohex(lua_State* lua) {
  if (lua_isnumber(lua, 2) != 0) {
    const double width = lua_tonumber(lua, 2);
    lua_pushnumber(lua, std::isnan(width) ? 8 : std::clamp(width, -8.0, 8.0));
    lua_replace(lua, 2);
  }
  return call_original(lua);
}

void open(lua_State* lua, lua_CFunction opener) {
  lua_pushcfunction(lua, opener);
  lua_call(lua, 0, 1);
}

void publish(lua_State* lua, const char* name) {
  make_read_only(lua);
  lua_setglobal(lua, name);
}

void push_base(lua_State* lua) {
  open(lua, luaopen_base);
  for (const char* name : {"dofile", "loadfile", "print", "getfenv", "setfenv", "newproxy"}) {
    lua_pushnil(lua);
    lua_setfield(lua, -2, name);
  }
  define(lua, "pcall", protected_call);
  define(lua, "load", load);
  define(lua, "loadstring", loadstring);
  guard(lua, "xpcall", xpcall);
  guard(lua, "unpack", unpack_table);
  guard_raw_base_functions(lua);
}

void open_strings(lua_State* lua) {
  open(lua, luaopen_string);
  guard(lua, "find", find);
  for (const char* name : {"match", "gmatch", "gfind", "gsub"}) guard(lua, name, match_pattern);
  publish(lua, "string");

  // All strings share a metatable, which leads to the real library.
  push(lua, "");
  lua_getmetatable(lua, -1);
  lua_newtable(lua);
  lua_getglobal(lua, "string");
  lua_setfield(lua, -2, "__index");
  make_read_only(lua);
  lua_setfield(lua, -2, "__metatable");
  lua_pop(lua, 2);
}

void open_libraries(lua_State* lua) {
  open_strings(lua);

  lua_getglobal(lua, "coroutine");
  guard(lua, "create", make_coroutine);
  guard(lua, "wrap", make_coroutine);
  publish(lua, "coroutine");

  open(lua, luaopen_table);
  guard_raw_table_functions(lua);
  publish(lua, "table");

  open(lua, luaopen_math);
  define(lua, "random", random);
  define(lua, "randomseed", randomseed);
  publish(lua, "math");

  open(lua, luaopen_bit);
  guard(lua, "tohex", tohex);
  publish(lua, "bit");

  push_cjson(lua);
  publish(lua, "cjson");
  push_cmsgpack(lua);
  publish(lua, "cmsgpack");
  push_struct(lua);
  publish(lua, "struct");
  push_redis(lua);
  publish(lua, "redis");
  lua_getglobal(lua, "redis");
  lua_setglobal(lua, "server");  // Valkey's name for it.
}

}  // namespace

void open_sandbox(lua_State* lua) {
  push_base(lua);
  open_libraries(lua);
  lua_pushvalue(lua, -1);
  make_read_only(lua);
  lua_pushvalue(lua, -1);
  lua_setglobal(lua, "_G");
  lua_replace(lua, LUA_GLOBALSINDEX);
  forbid_missing_fields(lua);
}

}  // namespace miniredis::lua
