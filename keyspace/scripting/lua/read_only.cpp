#include "keyspace/scripting/lua/read_only.hpp"

#include <initializer_list>

#include "keyspace/scripting/lua/stack.hpp"

namespace miniredis::lua {
namespace {

/// Its address is the key of the real table in a view's metatable. No script can make that key.
constexpr char contents_key = 0;

void push_contents_key(lua_State* lua) {
  lua_pushlightuserdata(lua, const_cast<char*>(&contents_key));
}

/// If the first argument is a view, puts the real table in its place.
bool see_through(lua_State* lua) {
  if (lua_gettop(lua) == 0 || lua_getmetatable(lua, 1) == 0) return false;
  push_contents_key(lua);
  lua_rawget(lua, -2);
  const bool is_view = lua_istable(lua, -1);
  is_view ? lua_replace(lua, 1) : lua_pop(lua, 1);
  lua_pop(lua, 1);
  return is_view;
}

int refuse_write(lua_State* lua) { return luaL_error(lua, "Attempt to modify a readonly table"); }

int refuse_read(lua_State* lua) {
  return luaL_error(lua, "Script attempted to access nonexistent global variable '%s'",
                    lua_isstring(lua, 2) != 0 ? lua_tostring(lua, 2) : luaL_typename(lua, 2));
}

int raw_write(lua_State* lua) {
  return see_through(lua) ? raise(lua, "ERR Attempt to modify a readonly table")
                          : call_original(lua);
}

int raw_read(lua_State* lua) {
  see_through(lua);
  return call_original(lua);
}

/// Pushes a view of nothing, whose metatable is hidden behind the value on top.
void push_empty_view(lua_State* lua) {
  lua_newtable(lua);
  lua_createtable(lua, 0, 4);
  define(lua, "__newindex", refuse_write);
  lua_pushvalue(lua, -3);
  lua_setfield(lua, -2, "__metatable");
  lua_setmetatable(lua, -2);
  lua_remove(lua, -2);
}

}  // namespace

void make_read_only(lua_State* lua) {
  // What getmetatable shows of a view is another view, of an empty table.
  lua_pushboolean(lua, 0);
  push_empty_view(lua);
  lua_newtable(lua);
  redirect_view(lua);

  push_empty_view(lua);
  lua_insert(lua, -2);
  redirect_view(lua);
}

void redirect_view(lua_State* lua) {
  lua_getmetatable(lua, -2);
  push_contents_key(lua);
  lua_pushvalue(lua, -3);
  lua_rawset(lua, -3);
  lua_insert(lua, -2);
  lua_setfield(lua, -2, "__index");
  lua_pop(lua, 1);
}

void forbid_missing_fields(lua_State* lua) {
  lua_createtable(lua, 0, 1);
  define(lua, "__index", refuse_read);
  lua_setmetatable(lua, -2);
}

void guard_raw_base_functions(lua_State* lua) {
  guard(lua, "rawset", raw_write);
  guard(lua, "setmetatable", raw_write);
  guard(lua, "rawget", raw_read);
  guard(lua, "next", raw_read);
  // `pairs` hands out its upvalue as the iterator.
  lua_getfield(lua, -1, "pairs");
  lua_getfield(lua, -2, "next");
  lua_setupvalue(lua, -2, 1);
  lua_pop(lua, 1);
}

void guard_raw_table_functions(lua_State* lua) {
  for (const char* name : {"insert", "remove", "sort"}) guard(lua, name, raw_write);
}

}  // namespace miniredis::lua
