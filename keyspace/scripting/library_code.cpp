// Running a library's code, and redis.register_function, which it calls.

#include "keyspace/scripting/libraries.hpp"
#include "keyspace/scripting/lua/modules.hpp"
#include "keyspace/scripting/lua/stack.hpp"
#include "protocol/text.hpp"
#include "store/clock.hpp"

namespace miniredis {
namespace {

using lua::raise;
using lua::text_at;

/// Of CPU time, which a stall does not use up. Code that was accepted once, perhaps on a faster
/// machine, is stopped only if it seems never to end.
Nanos time_limit_for(LibrarySource source) {
  return (source == LibrarySource::client ? 500 : 10'000) * nanos_per_milli;
}

/// The arguments of redis.register_function. The texts are Lua's.
struct Registration {
  std::optional<std::string_view> name;
  std::optional<std::string_view> description;
  ScriptFlags flags{.are_declared = true};
  int callback = 0;  ///< Its place on the stack.
};

class LibraryLoad final : public lua::Task {
 public:
  LibraryLoad(const Clock& clock, FunctionLibrary& library, LibrarySource source)
      : clock_(clock), library_(library), deadline_(clock.cpu_time() + time_limit_for(source)) {}

  std::string_view reason_to_stop() override {
    return clock_.cpu_time() > deadline_ ? "ERR FUNCTION LOAD timeout" : "";
  }

  bool has(std::string_view name) const { return library_.functions.contains(lowercase(name)); }

  void add(std::string_view name, const Registration& given, lua::FunctionRef callback) {
    library_.functions[lowercase(name)] = {
        std::string(name), std::optional<std::string>(given.description), given.flags, callback};
  }

 private:
  const Clock& clock_;
  FunctionLibrary& library_;
  Nanos deadline_;
};

void require(lua_State* lua, bool condition, std::string_view error) {
  if (!condition) raise(lua, error);
}

bool add_flag_in_any_case(ScriptFlags& flags, std::string_view name) {
  return flags.add(lowercase(name));
}

void read_flags(lua_State* lua, ScriptFlags& flags) {
  require(lua, lua_istable(lua, -1),
          "ERR flags argument to redis.register_function must be a table representing function "
          "flags");
  int index = 1;
  for (lua_rawgeti(lua, -1, index); !lua_isnil(lua, -1); lua_rawgeti(lua, -1, ++index)) {
    require(lua, add_flag_in_any_case(flags, text_at(lua, -1)), "ERR unknown flag given");
    lua_pop(lua, 1);
  }
  lua_pop(lua, 1);
}

/// Reads the key and the value on top.
void read_named_argument(lua_State* lua, Registration& given) {
  require(lua, lua_isstring(lua, -2) != 0,
          "ERR named argument key given to redis.register_function is not a string");
  const std::string_view key = text_at(lua, -2);
  const bool is_string = lua_type(lua, -1) == LUA_TSTRING;
  if (equals_ignoring_case(key, "function_name")) {
    require(lua, is_string,
            "ERR function_name argument given to redis.register_function must be a string");
    given.name = text_at(lua, -1);
  } else if (equals_ignoring_case(key, "description")) {
    require(lua, is_string,
            "ERR description argument given to redis.register_function must be a string");
    given.description = text_at(lua, -1);
  } else if (equals_ignoring_case(key, "callback")) {
    require(lua, lua_isfunction(lua, -1),
            "ERR callback argument given to redis.register_function must be a function");
    given.callback = 2;
    lua_pushvalue(lua, -1);
    lua_replace(lua, given.callback);
  } else if (equals_ignoring_case(key, "flags")) {
    read_flags(lua, given.flags);
  } else {
    raise(lua, "ERR unknown argument given to redis.register_function");
  }
}

Registration read_named_arguments(lua_State* lua) {
  require(lua, lua_istable(lua, 1),
          "ERR calling redis.register_function with a single argument is only applicable to Lua "
          "table (representing named arguments).");
  Registration given;
  lua_settop(lua, 2);
  for (lua_pushnil(lua); lua_next(lua, 1) != 0; lua_pop(lua, 1)) read_named_argument(lua, given);
  require(lua, given.name.has_value(),
          "ERR redis.register_function must get a function name argument");
  require(lua, given.callback != 0, "ERR redis.register_function must get a callback argument");
  return given;
}

Registration read_arguments(lua_State* lua) {
  if (lua_gettop(lua) == 1) return read_named_arguments(lua);
  require(lua, lua_gettop(lua) == 2, "ERR wrong number of arguments to redis.register_function");
  require(lua, lua_isstring(lua, 1) != 0,
          "ERR first argument to redis.register_function must be a string");
  require(lua, lua_isfunction(lua, 2),
          "ERR second argument to redis.register_function must be a function");
  return {.name = text_at(lua, 1), .callback = 2};
}

}  // namespace

int lua::register_function(lua_State* lua) {
  auto* load = dynamic_cast<LibraryLoad*>(Interpreter::of(lua).task());
  if (load == nullptr) {
    return raise(lua, "ERR redis.register_function can only be called on FUNCTION LOAD command");
  }
  const Registration given = read_arguments(lua);
  const std::string_view name = given.name.value_or("");
  require(lua, is_valid_library_name(name), invalid_library_name);
  require(lua, !load->has(name), "ERR Function already exists in the library");
  lua_pushvalue(lua, given.callback);
  load->add(name, given, Interpreter::keep(lua));
  return 0;
}

ScriptError run_library_code(lua::Interpreter& interpreter, FunctionLibrary& library,
                             LibrarySource source) {
  LibraryLoad load(interpreter.world().clock, library, source);
  bool is_compiled = false;
  const auto failure = interpreter.protect(
      [&](lua_State* lua) {
        lua::Interpreter::compile(lua, without_shebang(library.code), "@user_function",
                                  "Error compiling function: ");
        is_compiled = true;
        interpreter.call_library(lua);
      },
      &load);
  if (!failure) return std::nullopt;
  return (is_compiled ? "ERR Error registering functions: " : "") + failure->text;
}

}  // namespace miniredis
