#pragma once

struct lua_State;  // NOLINT(readability-identifier-naming)

/// Each function pushes the table of one library.
namespace miniredis::lua {

void push_cjson(lua_State* lua);
void push_cmsgpack(lua_State* lua);
void push_struct(lua_State* lua);

/// `redis`, as scripts and functions see it.
void push_redis(lua_State* lua);
/// `redis`, as a library sees it while it is loaded.
void push_redis_for_loading(lua_State* lua);
int register_function(lua_State* lua);

}  // namespace miniredis::lua
