#include "keyspace/scripting/lua/conversions.hpp"

#include <algorithm>
#include <array>
#include <cstdlib>

#include "keyspace/core/statistics.hpp"
#include "keyspace/scripting/lua/stack.hpp"

namespace miniredis::lua {
namespace {

constexpr const char* counted_field = "ignore_error_stats_update";
constexpr size_t format_size = 3;

/// Replaces the value on top by a table that has it as its one field.
void wrap_in(lua_State* lua, const char* field) {
  lua_createtable(lua, 0, 1);
  lua_insert(lua, -2);
  lua_setfield(lua, -2, field);
}

void push_entries(lua_State* lua, const ReplyToken& header, ReplyReader& reader) {
  const bool is_map = header.type == ReplyToken::Type::map;
  lua_createtable(lua, 0, static_cast<int>(header.number));
  for (int64_t left = header.number; left > 0; --left) {
    push_reply(lua, reader, Protocol::resp3);
    is_map ? push_reply(lua, reader, Protocol::resp3) : lua_pushboolean(lua, 1);
    lua_rawset(lua, -3);
  }
  wrap_in(lua, is_map ? "map" : "set");
}

/// Whatever does not fit gives the lowest integer, as it does in Redis on x86.
int64_t truncated(double number) {
  return number >= -0x1p63 && number < 0x1p63 ? static_cast<int64_t>(number) : INT64_MIN;
}

void write_big_number(Reply reply, std::string_view text) {
  std::string digits(text);
  std::ranges::replace_if(
      digits, [](char c) { return c == '\r' || c == '\n'; }, ' ');
  reply.big_number(digits);
}

}  // namespace

void push_reply(lua_State* lua, ReplyReader& reader, Protocol protocol) {
  using enum ReplyToken::Type;
  luaL_checkstack(lua, 4, "reply nested too deeply");
  const ReplyToken token = reader.next();
  switch (token.type) {
    case bulk:
      return lua::push(lua, token.text);
    case integer:
      return lua_pushnumber(lua, static_cast<double>(token.number));
    case null:
      return protocol == Protocol::resp3 ? lua_pushnil(lua) : lua_pushboolean(lua, 0);
    case boolean:
      return lua_pushboolean(lua, static_cast<int>(token.number));
    case simple:
      return push_tagged(lua, "ok", token.text);
    case error:
      push_tagged(lua, "err", token.text);
      lua_pushboolean(lua, 1);
      return lua_setfield(lua, -2, counted_field);
    case real:
      // The line's end stops strtod.
      lua_pushnumber(lua, std::strtod(&token.text.front(), nullptr));
      return wrap_in(lua, "double");
    case big_number:
      return push_tagged(lua, "big_number", token.text);
    case verbatim:
      push_tagged(lua, "format", token.text.substr(0, format_size));
      lua::push(lua, token.text.substr(format_size + 1));
      lua_setfield(lua, -2, "string");
      return wrap_in(lua, "verbatim_string");
    case map:
    case set:
      return push_entries(lua, token, reader);
    case array:
    case ReplyToken::Type::push:
      lua_createtable(lua, static_cast<int>(token.number), 0);
      for (int index = 1; index <= token.number; ++index) {
        push_reply(lua, reader, protocol);
        lua_rawseti(lua, -2, index);
      }
  }
}

bool is_counted_error(lua_State* lua) {
  if (!push_field(lua, counted_field, LUA_TBOOLEAN)) return false;
  const bool is_counted = lua_toboolean(lua, -1) != 0;
  lua_pop(lua, 1);
  return is_counted;
}

ResultWriter::ResultWriter(lua_State* lua, Reply reply, Protocol script_protocol, size_t max_bytes,
                           Statistics& statistics)
    : lua_(lua),
      reply_(reply),
      script_protocol_(script_protocol),
      end_of_room_(static_cast<size_t>(reply.mark()) + max_bytes),
      statistics_(statistics) {}

void ResultWriter::write_value(int depth) {
  // A small table can be a huge reply, by holding another many times.
  if (reply_.overflowed() || static_cast<size_t>(reply_.mark()) > end_of_room_) {
    raise(lua_, "ERR The script's reply is too large");
  }
  switch (lua_type(lua_, -1)) {
    case LUA_TSTRING:
      return reply_.bulk(text_at(lua_, -1));
    case LUA_TNUMBER:
      return reply_.integer(truncated(lua_tonumber(lua_, -1)));
    case LUA_TBOOLEAN: {
      const bool value = lua_toboolean(lua_, -1) != 0;
      if (script_protocol_ == Protocol::resp3) return reply_.boolean(value);
      return value ? reply_.integer(1) : reply_.null();
    }
    case LUA_TTABLE:
      return write_table(depth + 1);
    default:
      return reply_.null();
  }
}

void ResultWriter::write_table(int depth) {
  if (depth > max_nesting || lua_checkstack(lua_, 6) == 0) {
    return write_error("ERR reached lua stack limit", false);
  }
  const int table = lua_gettop(lua_);
  if (write_tagged_scalar() || write_verbatim()) return lua_settop(lua_, table);
  if (push_field(lua_, "map", LUA_TTABLE)) {
    write_entries(true, depth);
  } else if (push_field(lua_, "set", LUA_TTABLE)) {
    write_entries(false, depth);
  } else {
    write_array(depth);
  }
  lua_settop(lua_, table);
}

bool ResultWriter::write_tagged_scalar() {
  if (push_field(lua_, "err", LUA_TSTRING)) {
    lua_insert(lua_, -2);
    const bool is_counted = is_counted_error(lua_);
    lua_insert(lua_, -2);
    write_error(lua_tostring(lua_, -1), is_counted);
  } else if (push_field(lua_, "ok", LUA_TSTRING)) {
    reply_.simple(lua_tostring(lua_, -1));
  } else if (push_field(lua_, "double", LUA_TNUMBER)) {
    reply_.real(lua_tonumber(lua_, -1));
  } else if (push_field(lua_, "big_number", LUA_TSTRING)) {
    write_big_number(reply_, text_at(lua_, -1));
  } else {
    return false;
  }
  return true;
}

bool ResultWriter::write_verbatim() {
  if (!push_field(lua_, "verbatim_string", LUA_TTABLE)) return false;
  std::array<char, format_size> format{' ', ' ', ' '};
  if (push_field(lua_, "format", LUA_TSTRING)) {
    text_at(lua_, -1).copy(format.data(), format.size());
    lua_pop(lua_, 1);
    if (push_field(lua_, "string", LUA_TSTRING)) {
      reply_.verbatim(text_at(lua_, -1), {format.data(), format.size()});
      return true;
    }
  }
  lua_pop(lua_, 1);
  return false;
}

void ResultWriter::write_entries(bool with_values, int depth) {
  size_t count = 0;
  for (lua_pushnil(lua_); lua_next(lua_, -2) != 0; lua_pop(lua_, 1)) ++count;
  with_values ? reply_.map(count) : reply_.set(count);
  for (lua_pushnil(lua_); lua_next(lua_, -2) != 0; lua_pop(lua_, 1)) {
    lua_pushvalue(lua_, -2);
    write_value(depth);
    lua_pop(lua_, 1);
    if (with_values) write_value(depth);
  }
}

/// An array ends at its first nil.
void ResultWriter::write_array(int depth) {
  int count = 0;
  for (lua_rawgeti(lua_, -1, 1); !lua_isnil(lua_, -1); lua_rawgeti(lua_, -1, ++count + 1)) {
    lua_pop(lua_, 1);
  }
  lua_pop(lua_, 1);
  reply_.array(count);
  for (int index = 1; index <= count; ++index) {
    lua_rawgeti(lua_, -1, index);
    write_value(depth);
    lua_pop(lua_, 1);
  }
}

void ResultWriter::write_error(std::string_view text, bool is_counted) {
  reply_.error(text);
  if (!is_counted) statistics_.count_script_error(text);
  wrote_error_ = true;
}

}  // namespace miniredis::lua
