#include "keyspace/scripting/lua/long_strings.hpp"

#include <climits>
#include <cstdint>
#include <new>
#include <string_view>

#include "base/assert.hpp"
#include "keyspace/scripting/lua/stack.hpp"
#include "store/hashing.hpp"

static_assert(LUA_VERSION_NUM == 501);

// The library's own functions. The first is its original of the one that this file provides.
// NOLINTBEGIN(readability-identifier-naming, bugprone-reserved-identifier)
extern "C" {
void* __real_luaS_newlstr(lua_State* lua, const char* text, size_t size);
void* __wrap_luaS_newlstr(lua_State* lua, const char* text, size_t size);
void* luaM_realloc_(lua_State* lua, void* block, size_t old_size, size_t new_size);
void luaS_resize(lua_State* lua, int chain_count);
}
// NOLINTEND(readability-identifier-naming, bugprone-reserved-identifier)

namespace miniredis::lua {
namespace {

/// Of a shorter string, the library hashes every byte.
constexpr size_t shortest_sampled = 32;
constexpr size_t longest_hashed_bytewise = 1024;

/// The collector has two whites, and swaps them when it starts to sweep. What is left in the old
/// white is garbage that it has yet to free.
constexpr uint8_t both_whites = 0b11;

/// The text follows, and a zero byte.
struct alignas(double) StringHeader {
  StringHeader* next_in_chain;
  uint8_t type;
  uint8_t colour;
  uint8_t keyword;
  uint32_t hash;
  size_t size;

  char* text() { return reinterpret_cast<char*>(this + 1); }
};

/// The first members of what all coroutines share.
struct SharedState {
  StringHeader** chains;
  uint32_t string_count;
  int chain_count;  ///< A power of two.
  lua_Alloc allocate;
  void* allocator_data;
  uint8_t white;

  StringHeader*& chain_of(uint32_t hash) const {
    return chains[hash & static_cast<uint32_t>(chain_count - 1)];
  }
};

/// The first members of a `lua_State`.
struct CoroutineState {
  void* next_object;
  uint8_t type;
  uint8_t colour;
  uint8_t status;
  void* stack_top;
  void* stack_base;
  SharedState* shared;
};

SharedState& shared_state(lua_State* lua) {
  return *reinterpret_cast<CoroutineState*>(lua)->shared;
}

/// The hash decides the order of `pairs` and `cjson.encode`. Lua's formula over every byte gives
/// the order that Redis 7.0 has, but is too slow for a string that is too long to be a likely key.
uint32_t hash_of_whole(std::string_view text) {
  if (text.size() > longest_hashed_bytewise) return static_cast<uint32_t>(hash_bytes(text, 0));
  auto hash = static_cast<uint32_t>(text.size());
  for (size_t left = text.size(); left > 0; --left) {
    hash ^= (hash << 5) + (hash >> 2) + static_cast<uint8_t>(text[left - 1]);
  }
  return hash;
}

StringHeader* find_string(const SharedState& shared, std::string_view text, uint32_t hash) {
  for (StringHeader* at = shared.chain_of(hash); at != nullptr; at = at->next_in_chain) {
    if (at->hash == hash && std::string_view(at->text(), at->size) == text) return at;
  }
  return nullptr;
}

/// Raises a Lua error if there is no memory.
StringHeader* intern(lua_State* lua, std::string_view text) {
  SharedState& shared = shared_state(lua);
  const uint32_t hash = hash_of_whole(text);
  const auto white = static_cast<uint8_t>(shared.white & both_whites);
  if (StringHeader* known = find_string(shared, text, hash)) {
    const bool is_garbage = (known->colour & both_whites & ~white) != 0;
    if (is_garbage) known->colour ^= both_whites;
    return known;
  }
  void* memory = luaM_realloc_(lua, nullptr, 0, sizeof(StringHeader) + text.size() + 1);
  StringHeader*& chain = shared.chain_of(hash);
  auto* added = new (memory) StringHeader{chain, LUA_TSTRING, white, 0, hash, text.size()};
  added->text()[text.copy(added->text(), text.size())] = '\0';
  chain = added;
  const bool is_crowded = ++shared.string_count > static_cast<uint32_t>(shared.chain_count);
  if (is_crowded && shared.chain_count < INT_MAX / 2) luaS_resize(lua, shared.chain_count * 2);
  return added;
}

}  // namespace

void verify_string_layout(lua_State* lua) {
  const SharedState& shared = shared_state(lua);
  void* allocator_data = nullptr;
  MINIREDIS_ASSERT(shared.allocate == lua_getallocf(lua, &allocator_data));
  MINIREDIS_ASSERT(shared.allocator_data == allocator_data);

  constexpr std::string_view text = "made by the library";
  push(lua, text);
  StringHeader* found = find_string(shared, text, hash_of_whole(text));
  MINIREDIS_ASSERT(found != nullptr && found->text() == lua_tostring(lua, -1));
  MINIREDIS_ASSERT(found->type == LUA_TSTRING && found->colour == (shared.white & both_whites));
  lua_pop(lua, 1);
}

}  // namespace miniredis::lua

// NOLINTNEXTLINE(readability-identifier-naming, bugprone-reserved-identifier)
[[gnu::used]] void* __wrap_luaS_newlstr(lua_State* lua, const char* text, size_t size) {
  using namespace miniredis::lua;
  return size < shortest_sampled ? __real_luaS_newlstr(lua, text, size) : intern(lua, {text, size});
}
