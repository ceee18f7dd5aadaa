#include "protocol/inline_command.hpp"

#include <charconv>

namespace miniredis {
namespace {

bool is_space(char c) { return c == ' ' || (c >= '\t' && c <= '\r'); }

char take(std::string_view& text) {
  const char c = text.front();
  text.remove_prefix(1);
  return c;
}

/// What follows a backslash between double quotes.
char take_escape(std::string_view& rest) {
  if (unsigned char byte = 0;
      rest.size() >= 3 && rest.front() == 'x' &&
      std::from_chars(&rest[1], &rest[2] + 1, byte, 16).ptr == &rest[2] + 1) {
    rest.remove_prefix(3);
    return static_cast<char>(byte);
  }
  const char letter = take(rest);
  const size_t known = std::string_view("nrtba").find(letter);
  return known == std::string_view::npos ? letter : "\n\r\t\b\a"[known];
}

/// Reads through the closing quote, which must end the word.
bool take_quoted(char quote, std::string_view& rest, std::string& word) {
  while (!rest.empty()) {
    const char c = take(rest);
    if (c == quote) return rest.empty() || is_space(rest.front());
    if (c == '\\' && quote == '"' && !rest.empty()) {
      word += take_escape(rest);
    } else if (c == '\\' && rest.starts_with('\'')) {
      word += take(rest);
    } else {
      word += c;
    }
  }
  return false;
}

}  // namespace

std::optional<std::vector<std::string>> split_inline_command(std::string_view line) {
  std::vector<std::string> words;
  while (true) {
    while (!line.empty() && is_space(line.front())) line.remove_prefix(1);
    if (line.empty()) return words;
    std::string& word = words.emplace_back();
    while (!line.empty() && !is_space(line.front())) {
      const char c = take(line);
      if (c != '"' && c != '\'') {
        word += c;
      } else if (!take_quoted(c, line, word)) {
        return std::nullopt;
      }
    }
  }
}

}  // namespace miniredis
