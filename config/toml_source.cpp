#include "config/toml_source.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "config/encoding.hpp"
#include "config/error.hpp"
#include "config/spelling.hpp"

namespace miniredis {
namespace {

/// The parser recurses once for each part of a dotted key.
constexpr size_t max_dots_in_line = 100;

bool is_invisible(char32_t character) {
  return character == 0xa0 || (character >= 0x2000 && character <= 0x200f) || character == 0x202f ||
         character == 0x2060 || character == 0x3000 || character == 0xfeff;
}

}  // namespace

TomlSource::TomlSource(std::string_view text, std::string_view path) : text_(text), path_(path) {
  for (size_t at = 0; at < text_.size(); ++at) {
    if (text_[at] == '\n') line_starts_.push_back(at + 1);
  }
  size_t dots = 0;
  for (size_t at = 0; at < text_.size();) {
    const char letter = text_[at];
    if (letter == '\n') dots = 0;
    if (letter == '.' && ++dots > max_dots_in_line) fail_at(at, "too many dots in one line");
    if (letter == '#') {
      at = blank_comment(at);
    } else if (letter == '"' || letter == '\'') {
      at = skip_string(at);
    } else if (static_cast<unsigned char>(letter) >= 0x80) {
      at = blank_invisible(at);
    } else {
      ++at;
    }
  }
}

size_t TomlSource::blank_comment(size_t begin) {
  const size_t end = std::min(text_.find_first_of("\r\n", begin), text_.size());
  text_.replace(begin, end - begin, end - begin, ' ');
  comments_.push_back({begin, end});
  return end;
}

size_t TomlSource::skip_string(size_t begin) const {
  const char quote = text_[begin];
  std::string_view rest = std::string_view(text_).substr(begin);
  const std::string fence(rest.starts_with(std::string(3, quote)) ? 3 : 1, quote);
  const auto offset = [&] { return text_.size() - rest.size(); };
  rest.remove_prefix(fence.size());
  while (!rest.starts_with(fence)) {
    if (rest.empty() || (rest[0] == '\n' && fence.size() == 1)) {
      fail_at(begin, "the closing quote is missing");
    }
    if (quote == '"' && (rest.starts_with("\\\"") || rest.starts_with("\\\\"))) {
      rest.remove_prefix(2);
    } else if (!take_code_point(rest)) {
      fail_at(offset(), "this text is not UTF-8; save the file as UTF-8");
    }
  }
  // Quotes just before a closing triple belong to the string.
  if (fence.size() == 3) return std::min(text_.find_first_not_of(quote, offset()), text_.size());
  return offset() + 1;
}

size_t TomlSource::blank_invisible(size_t begin) {
  std::string_view rest = std::string_view(text_).substr(begin);
  const auto character = take_code_point(rest);
  if (!character || !is_invisible(*character)) {
    fail_at(begin, "only ASCII may stand outside quotes; look for a curly quote or a long dash");
  }
  const size_t end = text_.size() - rest.size();
  text_.replace(begin, end - begin, end - begin, ' ');
  return end;
}

void TomlSource::fail_at(size_t offset, std::string_view problem) const {
  const auto after = std::upper_bound(line_starts_.begin(), line_starts_.end(), offset);
  const auto number = static_cast<size_t>(after - line_starts_.begin());
  const auto text = without_padding(line(number));
  const auto key = text.substr(0, canonical_name(text).find_first_not_of(name_characters));
  throw ConfigError(
      fmt::format("{}: {}{}{}", place(number), key, key.empty() ? "" : ": ", problem));
}

size_t TomlSource::offset_of(size_t line, size_t column) const {
  if (line == 0 || line > line_starts_.size()) return text_.size();
  std::string_view rest = std::string_view(text_).substr(line_starts_[line - 1]);
  while (column > 1 && take_code_point(rest)) --column;
  return text_.size() - rest.size();
}

std::string_view TomlSource::line(size_t number) const {
  const auto rest = std::string_view(text_).substr(offset_of(number, 1));
  return rest.substr(0, rest.find('\n'));
}

std::string TomlSource::place(size_t line) const { return fmt::format("{}:{}", path_, line); }

}  // namespace miniredis
