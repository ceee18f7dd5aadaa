#pragma once

struct lua_State;  // NOLINT(readability-identifier-naming)

/// Stock Lua has no read-only tables. So scripts get a view: an empty table whose metatable reads
/// from the real one and refuses writes. The functions that bypass metatables know about views.
namespace miniredis::lua {

/// Replaces the table on top by a view of it.
void make_read_only(lua_State* lua);
/// Pops a table, and has the view below it show that one from now on.
void redirect_view(lua_State* lua);
/// Makes reading a missing field of the table on top an error.
void forbid_missing_fields(lua_State* lua);

/// Each teaches views to the library on top.
void guard_raw_base_functions(lua_State* lua);
void guard_raw_table_functions(lua_State* lua);

}  // namespace miniredis::lua
