#pragma once

struct lua_State;  // NOLINT(readability-identifier-naming)

namespace miniredis::lua {

/// Opens the libraries that scripts may use, and makes the state's globals a read-only view.
/// Pushes the real table of globals.
void open_sandbox(lua_State* lua);

}  // namespace miniredis::lua
