#include "protocol/text.hpp"

namespace miniredis {

std::string lowercase(std::string_view text) {
  std::string result(text);
  for (char& c : result) c = to_lower(c);
  return result;
}

std::string uppercase(std::string_view text) {
  std::string result(text);
  for (char& c : result) c = to_upper(c);
  return result;
}

std::string escaped_in_quotes(std::string_view bytes) {
  constexpr std::string_view special = "\\\"\n\r\t\a\b";
  constexpr std::string_view letters = "\\\"nrtab";
  constexpr std::string_view hex = "0123456789abcdef";
  std::string result = "\"";
  for (const char c : bytes) {
    const auto byte = static_cast<unsigned char>(c);
    if (const size_t at = special.find(c); at != std::string_view::npos) {
      result += {'\\', letters[at]};
    } else if (byte < ' ' || byte > '~') {
      result += {'\\', 'x', hex[byte >> 4], hex[byte & 15]};
    } else {
      result += c;
    }
  }
  return result += '"';
}

}  // namespace miniredis
