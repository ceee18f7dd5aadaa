#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "protocol/requests.hpp"

struct lua_State;  // NOLINT(readability-identifier-naming)
struct lua_Debug;  // NOLINT(readability-identifier-naming)

namespace miniredis {
class Clock;
class Host;
class Random;
}  // namespace miniredis

namespace miniredis::lua {

/// What all interpreters together hold, and may hold.
struct Memory {
  size_t used = 0;
  size_t limit = 0;
};

/// What all interpreters share.
struct World {
  Host& host;
  const Clock& clock;
  Random& random;
  Memory memory;
};

/// A Lua function that an interpreter keeps until it is released.
enum class FunctionRef : int {};

/// What Lua code is running for: a script's run or a library's load.
class Task {
 public:
  virtual ~Task() = default;
  /// Called often while the code runs. Gives the error that ends it, or "" to go on.
  virtual std::string_view reason_to_stop() = 0;
};

struct Failure {
  std::string text;   ///< Starts with an error code.
  std::string place;  ///< As "@user_script:3", if it is known.
  bool is_counted = false;
};

/// One sandboxed Lua state.
class Interpreter {
 public:
  explicit Interpreter(World& world);
  ~Interpreter();
  Interpreter(const Interpreter&) = delete;
  Interpreter& operator=(const Interpreter&) = delete;

  static Interpreter& of(lua_State* lua);

  /// Runs `work(lua)` within the memory limit, and catches the error that it raises. The members
  /// that take a `lua_State` are for use inside it.
  template <class Work>
  std::optional<Failure> protect(Work work, Task* task = nullptr) {
    return protect([](lua_State* lua, void* data) { (*static_cast<Work*>(data))(lua); }, &work,
                   task);
  }

  /// Pushes the compiled code, or raises the compiler's message behind `error_prefix`.
  static void compile(lua_State* lua, std::string_view source, const char* name,
                      const char* error_prefix);
  /// Pops a function and keeps it.
  static FunctionRef keep(lua_State* lua);
  void release(FunctionRef function);

  /// Both push the result. A script gets KEYS and ARGV as globals, a function as arguments.
  void call_script(lua_State* lua, FunctionRef script, Words keys, Words arguments);
  void call_function(lua_State* lua, FunctionRef function, Words keys, Words arguments);
  /// Runs the code on top with the few globals that a library has while it is loaded.
  void call_library(lua_State* lua) const;

  /// Asks the task whether to go on, and raises an error that no pcall can hold if not.
  static void checkpoint(lua_State* lua);
  bool is_stopping() const { return is_stopping_; }

  const World& world() const { return world_; }
  Task* task() const { return task_; }
  const Memory& memory() const { return memory_; }
  size_t bytes() const { return bytes_; }

  std::array<unsigned short, 3>& random_state() { return random_state_; }
  void seed_random(uint32_t seed);

 private:
  using Step = void (*)(lua_State*, void*);

  std::optional<Failure> protect(Step step, void* data, Task* task);
  Failure describe_failure(int status);
  void set_up(lua_State* lua);
  void set_script_globals(lua_State* lua, const Words* keys, const Words* arguments) const;
  void call(lua_State* lua, int argument_count);
  void collect_garbage();

  static void* allocate(void* self, void* block, size_t old_size, size_t new_size);
  static void hook(lua_State* lua, lua_Debug* event);
  static int note_place(lua_State* lua);

  World& world_;
  Memory& memory_;
  size_t bytes_ = 0;
  size_t bytes_after_collection_ = 0;
  bool is_limited_ = false;
  bool ran_out_of_memory_ = false;
  lua_State* lua_;

  /// Places in the registry.
  int globals_ = 0;
  int loading_globals_ = 0;
  int error_handler_ = 0;

  Task* task_ = nullptr;
  bool is_stopping_ = false;
  bool has_script_globals_ = false;
  std::string error_place_;
  std::array<unsigned short, 3> random_state_{};
};

}  // namespace miniredis::lua
