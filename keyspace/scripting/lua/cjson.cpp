// lua-cjson builds its text outside Lua's memory and cannot be interrupted. A table that holds
// another one twice, forty levels deep, would never finish; so the text is estimated first.

#include <algorithm>

#include "base/attempt.hpp"
#include "keyspace/scripting/lua/interpreter.hpp"
#include "keyspace/scripting/lua/modules.hpp"
#include "keyspace/scripting/lua/stack.hpp"

extern "C" {
#include <lua-cjson.h>
}

namespace miniredis::lua {
namespace {

/// The library keeps sizes in an int, and escapes can make a text six times as long.
constexpr double max_text_bytes = 128 << 20;
constexpr int max_sparse_ratio = 100;
constexpr int max_always_array = 1000;
constexpr double bytes_per_value = 5;

/// Takes the value on top out of `bytes_left`.
void measure(lua_State* lua, int depth, double& bytes_left) {
  bytes_left -= bytes_per_value;
  if (lua_type(lua, -1) == LUA_TSTRING) bytes_left -= static_cast<double>(lua_objlen(lua, -1));
  if (bytes_left < 0) luaL_error(lua, "Cannot serialise, the text would be too long");
  if (!lua_istable(lua, -1)) return;
  if (depth > max_nesting || lua_checkstack(lua, 4) == 0) {
    luaL_error(lua, "Cannot serialise, excessive nesting (%d)", depth);
  }
  double count = 0;
  double highest_index = 0;
  for (lua_pushnil(lua); lua_next(lua, -2) != 0; ++count) {
    measure(lua, depth + 1, bytes_left);
    lua_pop(lua, 1);
    if (lua_type(lua, -1) == LUA_TNUMBER) {
      highest_index = std::max(highest_index, lua_tonumber(lua, -1));
    } else if (lua_type(lua, -1) == LUA_TSTRING) {
      bytes_left -= static_cast<double>(lua_objlen(lua, -1));
    }
  }
  const bool may_be_array =
      highest_index <= std::max<double>(count * max_sparse_ratio, max_always_array);
  if (may_be_array) bytes_left -= std::max(highest_index - count, 0.0) * bytes_per_value;
}

/// The library ends the process when malloc fails.
void require_memory(lua_State* lua, size_t bytes) {
  constexpr size_t working_space = size_t{16} * 1024;
  if (!can_allocate(bytes + working_space)) luaL_error(lua, "not enough memory for JSON");
}

int encode(lua_State* lua) {
  const double most_bytes =
      std::min(static_cast<double>(Interpreter::of(lua).memory().limit), max_text_bytes);
  double bytes_left = most_bytes;
  if (lua_gettop(lua) == 1) measure(lua, 1, bytes_left);
  // It makes room for every byte to be escaped, in a buffer that doubles.
  require_memory(lua, static_cast<size_t>(most_bytes - bytes_left) * 6 * 3);
  return call_original(lua);
}

int decode(lua_State* lua) {
  luaL_argcheck(lua, lua_objlen(lua, 1) < size_t{1} << 30, 1, "text too long");
  require_memory(lua, lua_objlen(lua, 1));
  return call_original(lua);
}

int encode_sparse_array(lua_State* lua) {
  const lua_Integer ratio = luaL_optinteger(lua, 2, 1);
  luaL_argcheck(lua, ratio >= 1 && ratio <= max_sparse_ratio, 2, "expected 1 to 100");
  luaL_argcheck(lua, luaL_optinteger(lua, 3, 0) <= max_always_array, 3, "expected at most 1000");
  return call_original(lua);
}

int make_module(lua_State* lua) {
  require_memory(lua, 0);
  push_cjson(lua);
  return 1;
}

}  // namespace

void push_cjson(lua_State* lua) {
  lua_pushcfunction(lua, luaopen_cjson);
  lua_call(lua, 0, 1);
  guard(lua, "encode", encode);
  guard(lua, "decode", decode);
  guard(lua, "encode_sparse_array", encode_sparse_array);
  define(lua, "new", make_module);
}

}  // namespace miniredis::lua
