#include "keyspace/scripting/lua/interpreter.hpp"
#include "base/memory_reserve.hpp"

#include <cstdlib>
#include <new>
#include <utility>

#include "base/attempt.hpp"
#include "keyspace/scripting/lua/conversions.hpp"
#include "keyspace/scripting/lua/long_strings.hpp"
#include "keyspace/scripting/lua/modules.hpp"
#include "keyspace/scripting/lua/read_only.hpp"
#include "keyspace/scripting/lua/sandbox.hpp"
#include "keyspace/scripting/lua/stack.hpp"
#include "store/random.hpp"

namespace miniredis::lua {
namespace {

constexpr int instructions_per_checkpoint = 10'000;
/// Lua collects only as it allocates, so more garbage than this is not left lying after a script.
constexpr size_t idle_garbage_bytes = size_t{1} << 20;
constexpr std::string_view no_memory_message = "not enough memory";

void push_words(lua_State* lua, Words words) {
  lua_createtable(lua, static_cast<int>(words.size()), 0);
  int index = 0;
  for (const std::string_view word : words) {
    push(lua, word);
    lua_rawseti(lua, -2, ++index);
  }
}

void show_as_globals(lua_State* lua, int table) {
  lua_pushvalue(lua, LUA_GLOBALSINDEX);
  lua_rawgeti(lua, LUA_REGISTRYINDEX, table);
  redirect_view(lua);
  lua_pop(lua, 1);
}

}  // namespace

Interpreter::Interpreter(World& world)
    : world_(world), memory_(world.memory), lua_(lua_newstate(allocate, this)) {
  const auto run_set_up = [](lua_State* lua) {
    of(lua).set_up(lua);
    return 0;
  };
  if (lua_ == nullptr || lua_cpcall(lua_, run_set_up, nullptr) != 0) throw std::bad_alloc();
  seed_random(static_cast<uint32_t>(world.random.next()));
  collect_garbage();
}

Interpreter::~Interpreter() { lua_close(lua_); }

void Interpreter::set_up(lua_State* lua) {
  verify_string_layout(lua);
  open_sandbox(lua);
  globals_ = luaL_ref(lua, LUA_REGISTRYINDEX);

  lua_newtable(lua);
  push_redis_for_loading(lua);
  forbid_missing_fields(lua);
  make_read_only(lua);
  lua_pushvalue(lua, -1);
  lua_setfield(lua, -3, "server");
  lua_setfield(lua, -2, "redis");
  forbid_missing_fields(lua);
  loading_globals_ = luaL_ref(lua, LUA_REGISTRYINDEX);

  lua_pushcfunction(lua, note_place);
  error_handler_ = luaL_ref(lua, LUA_REGISTRYINDEX);
}

Interpreter& Interpreter::of(lua_State* lua) {
  void* self = nullptr;
  lua_getallocf(lua, &self);
  return *static_cast<Interpreter*>(self);
}

void* Interpreter::allocate(void* self, void* block, size_t old_size, size_t new_size) {
  Interpreter& owner = *static_cast<Interpreter*>(self);
  Memory& memory = owner.memory_;
  if (new_size > old_size && owner.is_limited_ &&
      new_size - old_size > memory.limit - std::min(memory.used, memory.limit)) {
    owner.ran_out_of_memory_ = true;
    return nullptr;
  }
  void* resized = nullptr;
  if (new_size == 0) {
    std::free(block);
  } else if (resized = std::realloc(block, new_size); resized == nullptr) {
    try_to([&] { resized = allocate_with([&] { return std::realloc(block, new_size); }); });
    owner.ran_out_of_memory_ |= resized == nullptr;
    if (resized == nullptr) return nullptr;
  }
  memory.used += new_size - old_size;
  owner.bytes_ += new_size - old_size;
  return resized;
}

std::optional<Failure> Interpreter::protect(Step step, void* data, Task* task) {
  std::pair work(step, data);
  const auto run_work = [](lua_State* lua) {
    const auto [run, argument] = *static_cast<decltype(work)*>(lua_touserdata(lua, 1));
    run(lua, argument);
    return 0;
  };
  task_ = task;
  is_stopping_ = false;
  error_place_.clear();
  lua_sethook(lua_, hook, LUA_MASKCOUNT, instructions_per_checkpoint);

  // Outside a protected call, a refused allocation would end the process.
  is_limited_ = true;
  const int status = lua_cpcall(lua_, run_work, &work);
  is_limited_ = false;
  task_ = nullptr;

  std::optional<Failure> failure;
  if (status != 0) failure = describe_failure(status);
  lua_settop(lua_, 0);
  if (std::exchange(has_script_globals_, false)) set_script_globals(lua_, nullptr, nullptr);
  if (std::exchange(ran_out_of_memory_, false) ||
      bytes_ > bytes_after_collection_ * 2 + idle_garbage_bytes) {
    collect_garbage();
  }
  return failure;
}

Failure Interpreter::describe_failure(int status) {
  Failure failure{.text = "ERR ", .place = error_place_};
  if (lua_istable(lua_, -1)) {
    failure.is_counted = is_counted_error(lua_);
    failure.text =
        push_field(lua_, "err", LUA_TSTRING) ? lua_tostring(lua_, -1) : "ERR unknown error";
  } else if (status == LUA_ERRMEM || text_at(lua_, -1) == no_memory_message) {
    failure.text += "Lua has run out of memory (lua-memory-limit)";
  } else if (lua_isstring(lua_, -1) != 0) {
    failure.text += lua_tostring(lua_, -1);
  } else if (lua_isboolean(lua_, -1)) {
    failure.text += lua_toboolean(lua_, -1) != 0 ? "true" : "false";
  } else {
    failure.text += luaL_typename(lua_, -1);
  }
  return failure;
}

void Interpreter::collect_garbage() {
  lua_gc(lua_, LUA_GCCOLLECT, 0);
  bytes_after_collection_ = bytes_;
}

void Interpreter::compile(lua_State* lua, std::string_view source, const char* name,
                          const char* error_prefix) {
  push(lua, error_prefix);
  push(lua, name);  // The parser does not keep the name from the collector.
  if (source.starts_with(LUA_SIGNATURE[0])) {
    push(lua, "bytecode cannot be loaded");
  } else if (luaL_loadbuffer(lua, source.data(), source.size(), name) == 0) {
    return;
  }
  if (text_at(lua, -1) != no_memory_message) {
    lua_remove(lua, -2);
    lua_concat(lua, 2);
  }
  lua_error(lua);
}

FunctionRef Interpreter::keep(lua_State* lua) {
  return FunctionRef{luaL_ref(lua, LUA_REGISTRYINDEX)};
}

void Interpreter::release(FunctionRef function) {
  luaL_unref(lua_, LUA_REGISTRYINDEX, static_cast<int>(function));
}

/// Null words clear a global, so that a script's arguments do not outlive it.
void Interpreter::set_script_globals(lua_State* lua, const Words* keys,
                                     const Words* arguments) const {
  lua_rawgeti(lua, LUA_REGISTRYINDEX, globals_);
  for (const auto& [name, words] : {std::pair("KEYS", keys), std::pair("ARGV", arguments)}) {
    words != nullptr ? push_words(lua, *words) : lua_pushboolean(lua, 0);
    lua_setfield(lua, -2, name);
  }
  lua_pop(lua, 1);
}

void Interpreter::call_script(lua_State* lua, FunctionRef script, Words keys, Words arguments) {
  has_script_globals_ = true;
  set_script_globals(lua, &keys, &arguments);
  lua_rawgeti(lua, LUA_REGISTRYINDEX, static_cast<int>(script));
  call(lua, 0);
}

void Interpreter::call_function(lua_State* lua, FunctionRef function, Words keys, Words arguments) {
  lua_rawgeti(lua, LUA_REGISTRYINDEX, static_cast<int>(function));
  push_words(lua, keys);
  push_words(lua, arguments);
  call(lua, 2);
}

void Interpreter::call(lua_State* lua, int argument_count) {
  const int handler = lua_gettop(lua) - argument_count;
  lua_rawgeti(lua, LUA_REGISTRYINDEX, error_handler_);
  lua_insert(lua, handler);
  if (lua_pcall(lua, argument_count, 1, handler) != 0) lua_error(lua);
  if (is_stopping_) checkpoint(lua);
}

void Interpreter::call_library(lua_State* lua) const {
  show_as_globals(lua, loading_globals_);
  const int status = lua_pcall(lua, 0, 0, 0);
  show_as_globals(lua, globals_);
  if (status != 0) lua_error(lua);
}

int Interpreter::note_place(lua_State* lua) {
  constexpr int levels_searched = 4;
  lua_Debug frame{};
  for (int level = 1; level <= levels_searched && lua_getstack(lua, level, &frame) != 0; ++level) {
    lua_getinfo(lua, "Sl", &frame);
    if (frame.currentline < 0) continue;
    const std::string_view source = std::string_view(frame.source).substr(0, LUA_IDSIZE);
    of(lua).error_place_ = std::string(source) + ":" + std::to_string(frame.currentline);
    break;
  }
  return 1;
}

void Interpreter::hook(lua_State* lua, lua_Debug* /*event*/) { checkpoint(lua); }

void Interpreter::checkpoint(lua_State* lua) {
  Interpreter& self = of(lua);
  if (const std::string_view reason = self.task_->reason_to_stop(); !reason.empty()) {
    // Whatever catches this error gets another at its next instruction.
    self.is_stopping_ = true;
    lua_sethook(lua, hook, LUA_MASKCOUNT, 1);
    raise(lua, reason);
  }
  // Lua does not collect when an allocation is refused, so garbage must not get near the limit.
  const size_t growth = self.bytes_ - std::min(self.bytes_, self.bytes_after_collection_);
  if (self.memory_.used + growth > self.memory_.limit && growth > self.memory_.limit / 16) {
    lua_gc(lua, LUA_GCCOLLECT, 0);
    self.bytes_after_collection_ = self.bytes_;
  }
}

void Interpreter::seed_random(uint32_t seed) {
  constexpr unsigned short srand48_low_bits = 0x330e;
  random_state_ = {srand48_low_bits, static_cast<unsigned short>(seed),
                   static_cast<unsigned short>(seed >> 16)};
}

}  // namespace miniredis::lua
