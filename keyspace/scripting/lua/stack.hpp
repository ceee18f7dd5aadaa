#pragma once

#include <lua.hpp>
#include <string_view>

/// Lua raises errors with longjmp, and nearly any of its functions may raise. So a function that
/// calls Lua keeps no local that has a destructor: such work goes into a function that does not.
namespace miniredis::lua {

/// The deepest nesting of tables in a reply, in JSON and in decoded MessagePack.
constexpr int max_nesting = 1000;

inline void push(lua_State* lua, std::string_view text) {
  lua_pushlstring(lua, text.data(), text.size());
}

/// The text of a string or a number, which becomes a string in place. Empty for anything else.
inline std::string_view text_at(lua_State* lua, int index) {
  size_t size = 0;
  const char* text = lua_tolstring(lua, index, &size);
  return {text, size};
}

inline std::string_view text_argument(lua_State* lua, int index) {
  size_t size = 0;
  const char* text = luaL_checklstring(lua, index, &size);
  return {text, size};
}

/// Pushes a field of the table on top if it has that type. No metamethod runs.
inline bool push_field(lua_State* lua, std::string_view name, int type) {
  push(lua, name);
  lua_rawget(lua, -2);
  if (lua_type(lua, -1) == type) return true;
  lua_pop(lua, 1);
  return false;
}

/// Pushes a table whose one field holds `text`.
inline void push_tagged(lua_State* lua, const char* field, std::string_view text) {
  lua_createtable(lua, 0, 1);
  push(lua, text);
  lua_setfield(lua, -2, field);
}

/// Raises an error reply. `text` starts with its code.
inline int raise(lua_State* lua, std::string_view text) {
  push_tagged(lua, "err", text);
  return lua_error(lua);
}

/// Adds a function to the table on top.
inline void define(lua_State* lua, const char* name, lua_CFunction function) {
  lua_pushcfunction(lua, function);
  lua_setfield(lua, -2, name);
}

/// Runs the C function that `guard` replaced, in the caller's frame, so that its errors name the
/// script's line.
inline int call_original(lua_State* lua) { return lua_tocfunction(lua, lua_upvalueindex(2))(lua); }

/// Replaces a C function of the table on top by one that may `call_original`. The original may
/// have one upvalue.
inline void guard(lua_State* lua, const char* name, lua_CFunction replacement) {
  lua_getfield(lua, -1, name);
  if (lua_getupvalue(lua, -1, 1) == nullptr) lua_pushnil(lua);
  lua_insert(lua, -2);
  lua_pushcclosure(lua, replacement, 2);
  lua_setfield(lua, -2, name);
}

}  // namespace miniredis::lua
