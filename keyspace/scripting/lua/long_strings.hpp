#pragma once

struct lua_State;  // NOLINT(readability-identifier-naming)

/// Lua 5.1 keeps one copy of each string, and finds it by a hash of at most 32 of its bytes. Long
/// strings that differ elsewhere all collide, there and as the keys of a table, so a script that
/// reads n such records takes n^2 steps.
///
/// The library offers no way to change that, and LuaJIT would change what scripts return. So it is
/// linked statically, and the linker sends its calls to make a string to long_strings.cpp, which
/// handles the long ones.
namespace miniredis::lua {

/// Asserts that the library's private structures are as that file takes them to be.
void verify_string_layout(lua_State* lua);

}  // namespace miniredis::lua
