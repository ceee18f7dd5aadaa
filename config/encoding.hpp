#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <string_view>

namespace miniredis {

/// How a text file was saved, so that it can be written back the same way.
struct FileEncoding {
  size_t unit_bytes = 1;  ///< 2 for UTF-16, 4 for UTF-32.
  bool big_endian = false;
  bool byte_order_mark = false;
  bool carriage_returns_only = false;
};

struct DecodedFile {
  /// UTF-8, or the bytes of a legacy code page as they were. Lines end in LF or CRLF.
  std::string text;
  FileEncoding encoding;
};

/// Throws a ConfigError that starts with `path` if the bytes are broken UTF-16 or UTF-32.
DecodedFile decode_file(std::string_view bytes, std::string_view path);

std::string encode_file(const DecodedFile& file);

/// Removes the first character from `text`; nothing if it does not start with valid UTF-8.
std::optional<char32_t> take_code_point(std::string_view& text);

}  // namespace miniredis
