// The cmsgpack library: Lua values to and from MessagePack, on MsgPuck's encoders.

#include <msgpuck.h>

#include <cmath>

#include "keyspace/scripting/lua/modules.hpp"
#include "keyspace/scripting/lua/stack.hpp"

namespace miniredis::lua {
namespace {

/// Tables below this depth are packed as nil, as in Redis.
constexpr int max_packed_nesting = 16;
constexpr size_t longest_header = 9;

/// Packs into a userdata, which Lua's limit counts and its collector frees after an error.
class Packer {
 public:
  explicit Packer(lua_State* lua) : lua_(lua), slot_(lua_gettop(lua) + 1) { lua_pushnil(lua); }

  std::string_view bytes() const { return {start_, static_cast<size_t>(at_ - start_)}; }

  /// Packs the value on top, and pops it.
  void pack(int depth) {
    make_room(longest_header);
    const int type = lua_type(lua_, -1);
    if (type == LUA_TSTRING) {
      pack_string(text_at(lua_, -1));
    } else if (type == LUA_TNUMBER) {
      pack_number(lua_tonumber(lua_, -1));
    } else if (type == LUA_TBOOLEAN) {
      at_ = mp_encode_bool(at_, lua_toboolean(lua_, -1) != 0);
    } else if (type == LUA_TTABLE && depth < max_packed_nesting) {
      pack_table(depth + 1);
    } else {
      at_ = mp_encode_nil(at_);
    }
    lua_pop(lua_, 1);
  }

 private:
  void make_room(size_t wanted) {
    const std::string_view packed = bytes();
    if (capacity_ - packed.size() >= wanted) return;
    capacity_ = packed.size() * 2 + wanted + 128;
    start_ = static_cast<char*>(lua_newuserdata(lua_, capacity_));
    at_ = start_ + packed.copy(start_, packed.size());
    lua_replace(lua_, slot_);
  }

  void pack_string(std::string_view text) {
    if (text.size() > UINT32_MAX) luaL_error(lua_, "String too long for MessagePack.");
    make_room(longest_header + text.size());
    at_ = mp_encode_str(at_, text.data(), static_cast<uint32_t>(text.size()));
  }

  void pack_number(double number) {
    const bool is_integer = number == std::trunc(number) && number >= -0x1p63 && number < 0x1p63;
    if (is_integer) {
      at_ = number < 0 ? mp_encode_int(at_, static_cast<int64_t>(number))
                       : mp_encode_uint(at_, static_cast<uint64_t>(number));
    } else if (const auto single = static_cast<float>(number); single == number) {
      at_ = mp_encode_float(at_, single);
    } else {
      at_ = mp_encode_double(at_, number);
    }
  }

  void pack_table(int depth) {
    luaL_checkstack(lua_, 5, "in cmsgpack.pack");
    uint32_t count = 0;
    double highest_index = 0;
    for (lua_pushnil(lua_); lua_next(lua_, -2) != 0; ++count) {
      lua_pop(lua_, 1);
      const double key = lua_type(lua_, -1) == LUA_TNUMBER ? lua_tonumber(lua_, -1) : 0;
      const bool is_index = key >= 1 && key == std::trunc(key);
      highest_index = is_index ? std::fmax(highest_index, key) : HUGE_VAL;
    }
    if (highest_index == count) {
      at_ = mp_encode_array(at_, count);
      for (uint32_t index = 1; index <= count; ++index) {
        lua_rawgeti(lua_, -1, static_cast<int>(index));
        pack(depth);
      }
      return;
    }
    at_ = mp_encode_map(at_, count);
    for (lua_pushnil(lua_); lua_next(lua_, -2) != 0;) {
      lua_pushvalue(lua_, -2);
      pack(depth);
      pack(depth);
    }
  }

  lua_State* lua_;
  int slot_;
  char* start_ = nullptr;
  char* at_ = nullptr;
  size_t capacity_ = 0;
};

class Unpacker {
 public:
  Unpacker(lua_State* lua, std::string_view bytes)
      : lua_(lua), at_(bytes.data()), end_(bytes.data() + bytes.size()) {}

  ptrdiff_t left() const { return end_ - at_; }

  /// Pushes the next value.
  void unpack(int depth) {
    if (depth > max_nesting) luaL_error(lua_, "Input is nested too deeply.");
    luaL_checkstack(lua_, 4, "too many values at once; use unpack_one or unpack_limit");
    require(1 - left());
    switch (mp_typeof(*at_)) {
      case MP_NIL:
        mp_decode_nil(&at_);
        return lua_pushnil(lua_);
      case MP_BOOL:
        return lua_pushboolean(lua_, mp_decode_bool(&at_) ? 1 : 0);
      case MP_UINT:
        return lua_pushnumber(lua_, static_cast<double>(take(mp_check_uint, mp_decode_uint)));
      case MP_INT:
        return lua_pushnumber(lua_, static_cast<double>(take(mp_check_int, mp_decode_int)));
      case MP_FLOAT:
        return lua_pushnumber(lua_, take(mp_check_float, mp_decode_float));
      case MP_DOUBLE:
        return lua_pushnumber(lua_, take(mp_check_double, mp_decode_double));
      case MP_STR:
        return unpack_string(take(mp_check_strl, mp_decode_strl));
      case MP_ARRAY:
        return unpack_array(take(mp_check_array, mp_decode_array), depth + 1);
      case MP_MAP:
        return unpack_map(take(mp_check_map, mp_decode_map), depth + 1);
      default:
        luaL_error(lua_, "Bad data format in input.");
    }
  }

 private:
  void require(ptrdiff_t missing_bytes) {
    if (missing_bytes > 0) luaL_error(lua_, "Missing bytes in input.");
  }

  template <class T>
  T take(ptrdiff_t (*missing)(const char*, const char*), T (*decode)(const char**)) {
    require(missing(at_, end_));
    return decode(&at_);
  }

  void unpack_string(uint32_t size) {
    require(size - left());
    push(lua_, {at_, size});
    at_ += size;
  }

  void unpack_array(uint32_t count, int depth) {
    lua_newtable(lua_);
    for (uint32_t index = 0; index < count; ++index) {
      unpack(depth);
      lua_rawseti(lua_, -2, static_cast<int>(index + 1));
    }
  }

  void unpack_map(uint32_t count, int depth) {
    lua_newtable(lua_);
    for (; count > 0; --count) {
      unpack(depth);
      unpack(depth);
      lua_rawset(lua_, -3);
    }
  }

  lua_State* lua_;
  const char* at_;
  const char* end_;
};

int pack(lua_State* lua) {
  const int count = lua_gettop(lua);
  if (count == 0) return luaL_argerror(lua, 0, "MessagePack pack needs input.");
  Packer packer(lua);
  for (int index = 1; index <= count; ++index) {
    lua_pushvalue(lua, index);
    packer.pack(0);
  }
  push(lua, packer.bytes());
  return 1;
}

int unpack(lua_State* lua) {
  Unpacker unpacker(lua, text_argument(lua, 1));
  int count = 0;
  for (; unpacker.left() > 0; ++count) unpacker.unpack(0);
  return count;
}

/// Returns the offset of what is left, or -1, and then the values.
int unpack_some(lua_State* lua, int limit, int offset) {
  const std::string_view bytes = text_argument(lua, 1);
  if (limit == 0 && offset == 0) return unpack(lua);
  if (limit < 0 || offset < 0) {
    return luaL_error(lua, "Invalid request to unpack with offset of %d and limit of %d.", offset,
                      limit);
  }
  if (offset > std::ssize(bytes)) {
    return luaL_error(lua, "Start offset %d greater than input length %d.", offset,
                      static_cast<int>(bytes.size()));
  }
  Unpacker unpacker(lua, bytes.substr(offset));
  int count = 0;
  for (; count < limit && unpacker.left() > 0; ++count) unpacker.unpack(0);
  lua_pushinteger(lua, unpacker.left() == 0 ? -1 : std::ssize(bytes) - unpacker.left());
  lua_insert(lua, -count - 1);
  return count + 1;
}

int unpack_one(lua_State* lua) { return unpack_some(lua, 1, luaL_optint(lua, 2, 0)); }

int unpack_limit(lua_State* lua) {
  const int limit = luaL_checkint(lua, 2);
  return unpack_some(lua, limit, luaL_optint(lua, 3, 0));
}

}  // namespace

void push_cmsgpack(lua_State* lua) {
  lua_newtable(lua);
  define(lua, "pack", pack);
  define(lua, "unpack", unpack);
  define(lua, "unpack_one", unpack_one);
  define(lua, "unpack_limit", unpack_limit);
}

}  // namespace miniredis::lua
