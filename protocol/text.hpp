#pragma once

#include <string>
#include <string_view>

namespace miniredis {

constexpr char to_lower(char c) { return c >= 'A' && c <= 'Z' ? static_cast<char>(c + 32) : c; }
constexpr char to_upper(char c) { return c >= 'a' && c <= 'z' ? static_cast<char>(c - 32) : c; }

constexpr bool equals_ignoring_case(std::string_view a, std::string_view b) {
  if (a.size() != b.size()) return false;
  for (size_t i = 0; i < a.size(); ++i) {
    if (to_lower(a[i]) != to_lower(b[i])) return false;
  }
  return true;
}

std::string lowercase(std::string_view text);
std::string uppercase(std::string_view text);

/// Double-quoted, with everything but printable ASCII escaped, as redis-cli shows a string.
std::string escaped_in_quotes(std::string_view bytes);

}  // namespace miniredis
