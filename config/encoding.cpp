#include "config/encoding.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <bit>

#include "config/error.hpp"

namespace miniredis {
namespace {

using namespace std::string_view_literals;

constexpr std::string_view utf8_mark = "\xef\xbb\xbf";
constexpr char32_t first_high_surrogate = 0xd800;
constexpr char32_t first_low_surrogate = 0xdc00;
constexpr char32_t first_paired = 0x10000;

FileEncoding detect_units(std::string_view bytes) {
  if (bytes.starts_with("\xff\xfe\0\0"sv)) return {.unit_bytes = 4};
  if (bytes.starts_with("\0\0\xfe\xff"sv)) return {.unit_bytes = 4, .big_endian = true};
  if (bytes.starts_with("\xff\xfe")) return {.unit_bytes = 2};
  if (bytes.starts_with("\xfe\xff")) return {.unit_bytes = 2, .big_endian = true};
  // A configuration starts with an ASCII character, half of which is zero in UTF-16.
  if (bytes.size() >= 2 && (bytes[0] == 0) != (bytes[1] == 0)) {
    return {.unit_bytes = 2, .big_endian = bytes[0] == 0};
  }
  return {};
}

size_t shift_of_byte(size_t index, const FileEncoding& encoding) {
  return 8 * (encoding.big_endian ? encoding.unit_bytes - 1 - index : index);
}

std::optional<char32_t> take_unit(std::string_view& bytes, const FileEncoding& encoding) {
  if (bytes.size() < encoding.unit_bytes) return std::nullopt;
  char32_t unit = 0;
  for (size_t i = 0; i < encoding.unit_bytes; ++i) {
    unit |= char32_t{static_cast<unsigned char>(bytes[i])} << shift_of_byte(i, encoding);
  }
  bytes.remove_prefix(encoding.unit_bytes);
  return unit;
}

std::optional<char32_t> take_wide_character(std::string_view& bytes, const FileEncoding& encoding) {
  const auto unit = take_unit(bytes, encoding);
  if (!unit || *unit > 0x10ffff) return std::nullopt;
  if ((*unit & ~0x7ffU) != first_high_surrogate) return unit;
  const auto low = take_unit(bytes, encoding);
  if (*unit >= first_low_surrogate || !low || (*low & ~0x3ffU) != first_low_surrogate) {
    return std::nullopt;
  }
  return first_paired + ((*unit & 0x3ffU) << 10U) + (*low & 0x3ffU);
}

void append_unit(std::string& bytes, char32_t unit, const FileEncoding& encoding) {
  for (size_t i = 0; i < encoding.unit_bytes; ++i) {
    bytes += static_cast<char>(unit >> shift_of_byte(i, encoding));
  }
}

void append_code_point(std::string& text, char32_t code_point) {
  unsigned trailing = 0;
  for (const char32_t limit : {0x80U, 0x800U, 0x10000U}) trailing += code_point >= limit ? 1 : 0;
  constexpr std::array<unsigned, 4> leads{0, 0xc0, 0xe0, 0xf0};
  text += static_cast<char>(leads.at(trailing) | (code_point >> (6 * trailing)));
  while (trailing-- > 0) {
    text += static_cast<char>(0x80U | ((code_point >> (6 * trailing)) & 0x3fU));
  }
}

}  // namespace

std::optional<char32_t> take_code_point(std::string_view& text) {
  if (text.empty()) return std::nullopt;
  const auto lead = static_cast<unsigned char>(text[0]);
  const auto ones = static_cast<size_t>(std::countl_one(lead));
  const size_t length = std::max<size_t>(ones, 1);
  if (ones == 1 || ones > 4 || text.size() < length) return std::nullopt;

  char32_t code_point = lead & (0x7fU >> ones);
  for (size_t i = 1; i < length; ++i) {
    const auto byte = static_cast<unsigned char>(text[i]);
    if ((byte & 0xc0U) != 0x80) return std::nullopt;
    code_point = (code_point << 6U) | (byte & 0x3fU);
  }
  constexpr std::array<char32_t, 4> smallest{0, 0x80, 0x800, 0x10000};
  const bool surrogate = code_point >= 0xd800 && code_point <= 0xdfff;
  if (code_point < smallest.at(length - 1) || code_point > 0x10ffff || surrogate) {
    return std::nullopt;
  }
  text.remove_prefix(length);
  return code_point;
}

DecodedFile decode_file(std::string_view bytes, std::string_view path) {
  DecodedFile file{.encoding = detect_units(bytes)};
  auto& [text, encoding] = file;
  if (encoding.unit_bytes == 1) text = bytes;
  while (encoding.unit_bytes > 1 && !bytes.empty()) {
    const auto character = take_wide_character(bytes, encoding);
    if (!character) {
      throw ConfigError(fmt::format("{}:{}: broken UTF-{} text; save the file as UTF-8", path,
                                    std::count(text.begin(), text.end(), '\n') + 1,
                                    8 * encoding.unit_bytes));
    }
    append_code_point(text, *character);
  }
  encoding.byte_order_mark = text.starts_with(utf8_mark);
  if (encoding.byte_order_mark) text.erase(0, utf8_mark.size());
  // DOS editors end a file with Ctrl-Z.
  if (text.ends_with('\x1a')) text.pop_back();
  encoding.carriage_returns_only =
      text.find('\n') == std::string::npos && text.find('\r') != std::string::npos;
  if (encoding.carriage_returns_only) std::replace(text.begin(), text.end(), '\r', '\n');
  return file;
}

std::string encode_file(const DecodedFile& file) {
  const auto& encoding = file.encoding;
  std::string text = std::string(encoding.byte_order_mark ? utf8_mark : "") + file.text;
  if (encoding.carriage_returns_only) std::replace(text.begin(), text.end(), '\n', '\r');
  if (encoding.unit_bytes == 1) return text;

  std::string bytes;
  std::string_view rest = text;
  while (const auto character = take_code_point(rest)) {
    if (encoding.unit_bytes == 2 && *character >= first_paired) {
      append_unit(bytes, first_high_surrogate + ((*character - first_paired) >> 10U), encoding);
      append_unit(bytes, first_low_surrogate + (*character & 0x3ffU), encoding);
    } else {
      append_unit(bytes, *character, encoding);
    }
  }
  return bytes;
}

}  // namespace miniredis
