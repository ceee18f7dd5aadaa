#pragma once

#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

namespace miniredis {

/// Byte offsets, the end excluded.
struct TextSpan {
  size_t begin = 0;
  size_t end = 0;
};

/// TOML as people save it, made fit for a strict parser: comments, which may be in any code page,
/// and invisible spaces become plain spaces. Every byte stays at its offset.
class TomlSource {
 public:
  /// Throws a ConfigError for text that no parser should see.
  TomlSource(std::string_view text, std::string_view path);

  const std::string& text() const { return text_; }
  const std::vector<TextSpan>& comments() const { return comments_; }

  /// Lines and columns count from 1, and columns count characters.
  size_t offset_of(size_t line, size_t column) const;
  std::string_view line(size_t number) const;

  /// "file:line"
  std::string place(size_t line) const;

 private:
  size_t blank_comment(size_t begin);
  size_t skip_string(size_t begin) const;
  size_t blank_invisible(size_t begin);
  [[noreturn]] void fail_at(size_t offset, std::string_view problem) const;

  std::string text_;
  std::string path_;
  std::vector<size_t> line_starts_{0};
  std::vector<TextSpan> comments_;
};

}  // namespace miniredis
