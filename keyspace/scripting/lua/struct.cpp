// The struct library: Lua values to and from C structures, described by a format string.

#include <algorithm>
#include <bit>
#include <climits>
#include <cstdint>

#include "keyspace/scripting/lua/modules.hpp"
#include "keyspace/scripting/lua/stack.hpp"

namespace miniredis::lua {
namespace {

constexpr int max_integer_bytes = 32;

struct Field {
  enum class Kind : uint8_t { signed_integer, unsigned_integer, real, chars, string, padding };
  Kind kind = Kind::padding;
  size_t size = 0;  ///< 0 where the data decides.
};

/// A cursor over the format, which is the first argument.
class Format {
 public:
  explicit Format(lua_State* lua) : lua_(lua), rest_(luaL_checkstring(lua, 1)) {}

  /// Steps over the options ahead of the next field. False if there is none.
  bool more() {
    while (*rest_ == ' ' || *rest_ == '<' || *rest_ == '>' || *rest_ == '!') {
      const char option = *rest_++;
      if (option == '<' || option == '>') is_big_endian_ = option == '>';
      if (option == '!') set_alignment(take_number(alignof(double)));
    }
    return *rest_ != '\0';
  }

  Field next() {
    using enum Field::Kind;
    const char letter = *rest_++;
    const Field::Kind integer = letter >= 'a' ? signed_integer : unsigned_integer;
    switch (letter) {
      case 'b':
      case 'B':
        return {integer, 1};
      case 'h':
      case 'H':
        return {integer, 2};
      case 'l':
      case 'L':
      case 'T':
        return {integer, 8};
      case 'i':
      case 'I':
        return {integer, take_integer_size()};
      case 'f':
        return {real, sizeof(float)};
      case 'd':
        return {real, sizeof(double)};
      case 'c':
        return {chars, static_cast<size_t>(take_number(1))};
      case 's':
        return {string, 0};
      case 'x':
        return {padding, 1};
      default:
        luaL_argerror(lua_, 1, lua_pushfstring(lua_, "invalid format option '%c'", letter));
        return {};
    }
  }

  size_t padding_before(Field field, size_t offset) const {
    if (field.size == 0 || field.kind == Field::Kind::chars) return 0;
    const size_t mask = std::min(field.size, alignment_) - 1;
    return (mask + 1 - (offset & mask)) & mask;
  }

  /// Which of a number's bytes, counted from the least significant, is stored at `index`.
  size_t significance(size_t index, size_t size) const {
    return is_big_endian_ ? size - 1 - index : index;
  }

 private:
  int take_number(int otherwise) {
    const auto at_digit = [this] { return *rest_ >= '0' && *rest_ <= '9'; };
    if (!at_digit()) return otherwise;
    int64_t number = 0;
    while (at_digit()) {
      number = number * 10 + (*rest_++ - '0');
      if (number > INT_MAX) luaL_error(lua_, "integral size overflow");
    }
    return static_cast<int>(number);
  }

  size_t take_integer_size() {
    const int size = take_number(4);
    if (size > max_integer_bytes) {
      luaL_error(lua_, "integral size %d is larger than limit of %d", size, max_integer_bytes);
    }
    return size;
  }

  void set_alignment(int bytes) {
    alignment_ = bytes;
    if (!std::has_single_bit(alignment_)) {
      luaL_error(lua_, "alignment %d is not a power of 2", bytes);
    }
  }

  lua_State* lua_;
  const char* rest_;
  bool is_big_endian_ = std::endian::native == std::endian::big;
  size_t alignment_ = 1;
};

uint64_t bits_of(double number, Field field) {
  if (field.kind == Field::Kind::real) {
    return field.size == sizeof(float) ? std::bit_cast<uint32_t>(static_cast<float>(number))
                                       : std::bit_cast<uint64_t>(number);
  }
  if (number >= 0 && number < 0x1p64) return static_cast<uint64_t>(number);
  return number < 0 && number >= -0x1p63 ? static_cast<int64_t>(number) : 0;
}

double number_in(std::string_view bytes, Field field, const Format& format) {
  uint64_t bits = 0;
  for (size_t index = 0; index < bytes.size(); ++index) {
    const size_t place = format.significance(index, bytes.size());
    if (place < 8) bits |= uint64_t{static_cast<uint8_t>(bytes[index])} << (place * 8);
  }
  if (field.kind == Field::Kind::real) {
    return field.size == sizeof(float) ? std::bit_cast<float>(static_cast<uint32_t>(bits))
                                       : std::bit_cast<double>(bits);
  }
  if (field.kind == Field::Kind::unsigned_integer || bits == 0) return static_cast<double>(bits);
  const size_t spare_bits = 64 - 8 * std::min<size_t>(field.size, 8);
  return static_cast<double>(static_cast<int64_t>(bits << spare_bits) >> spare_bits);
}

/// Returns the bytes that it added.
size_t pack_field(luaL_Buffer& packed, int argument, Field field, const Format& format) {
  if (field.kind == Field::Kind::chars || field.kind == Field::Kind::string) {
    const std::string_view text = text_argument(packed.L, argument);
    luaL_argcheck(packed.L, text.size() >= field.size, argument + 1, "string too short");
    // Lua ends every string with a zero byte.
    const size_t size = field.kind == Field::Kind::string ? text.size() + 1
                        : field.size == 0                 ? text.size()
                                                          : field.size;
    luaL_addlstring(&packed, text.data(), size);
    return size;
  }
  const uint64_t bits =
      field.kind == Field::Kind::padding ? 0 : bits_of(luaL_checknumber(packed.L, argument), field);
  for (size_t index = 0; index < field.size; ++index) {
    const size_t place = format.significance(index, field.size);
    luaL_addchar(&packed, place < 8 ? bits >> (place * 8) : 0);
  }
  return field.size;
}

int pack_struct(lua_State* lua) {
  Format format(lua);
  lua_pushnil(lua);  // Keeps a missing argument from being read out of the buffer's pieces.
  luaL_Buffer packed;
  luaL_buffinit(lua, &packed);
  size_t size = 0;
  for (int argument = 2; format.more();) {
    const Field field = format.next();
    size += pack_field(packed, 0, {.size = format.padding_before(field, size)}, format);
    size += pack_field(packed, argument, field, format);
    if (field.kind != Field::Kind::padding) ++argument;
  }
  luaL_pushresult(&packed);
  return 1;
}

/// `c0` takes its size from the value before it, which it replaces.
size_t pop_size(lua_State* lua, int first_result) {
  if (lua_gettop(lua) < first_result || lua_isnumber(lua, -1) == 0) {
    luaL_error(lua, "format 'c0' needs a previous size");
  }
  const double size = lua_tonumber(lua, -1);
  lua_pop(lua, 1);
  return size >= 0 && size < 0x1p63 ? static_cast<size_t>(size) : SIZE_MAX;
}

int unpack_struct(lua_State* lua) {
  using enum Field::Kind;
  Format format(lua);
  const std::string_view data = text_argument(lua, 2);
  const lua_Integer start = luaL_optinteger(lua, 3, 1);
  luaL_argcheck(lua, start > 0, 3, "offset must be 1 or greater");
  const int first_result = lua_gettop(lua) + 1;
  size_t offset = start - 1;
  while (format.more()) {
    luaL_checkstack(lua, 2, "too many results");
    Field field = format.next();
    offset += format.padding_before(field, offset);
    if (field.kind == chars && field.size == 0) field.size = pop_size(lua, first_result);
    luaL_argcheck(lua, offset <= data.size() && field.size <= data.size() - offset, 2,
                  "data string too short");
    if (field.kind == string) {
      const size_t end = data.find('\0', offset);
      if (end == std::string_view::npos) return luaL_error(lua, "unfinished string in data");
      push(lua, data.substr(offset, end - offset));
      offset = end + 1;
    } else if (field.kind == chars) {
      push(lua, data.substr(offset, field.size));
    } else if (field.kind != padding) {
      lua_pushnumber(lua, number_in(data.substr(offset, field.size), field, format));
    }
    offset += field.size;
  }
  lua_pushnumber(lua, static_cast<double>(offset + 1));
  return lua_gettop(lua) - first_result + 1;
}

int size(lua_State* lua) {
  size_t total = 0;
  for (Format format(lua); format.more();) {
    const Field field = format.next();
    luaL_argcheck(lua, field.kind != Field::Kind::string, 1, "option 's' has no fixed size");
    luaL_argcheck(lua, field.kind != Field::Kind::chars || field.size > 0, 1,
                  "option 'c0' has no fixed size");
    total += format.padding_before(field, total) + field.size;
  }
  lua_pushnumber(lua, static_cast<double>(total));
  return 1;
}

}  // namespace

void push_struct(lua_State* lua) {
  lua_newtable(lua);
  define(lua, "pack", pack_struct);
  define(lua, "unpack", unpack_struct);
  define(lua, "size", size);
}

}  // namespace miniredis::lua
