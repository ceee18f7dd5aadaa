#pragma once

#include <charconv>
#include <cstdint>
#include <string_view>

#include "keyspace/core/errors.hpp"
#include "protocol/numbers.hpp"
#include "protocol/requests.hpp"
#include "protocol/text.hpp"

namespace miniredis {

inline Result<int64_t> to_integer(std::string_view text, Status error = errors::not_an_integer) {
  if (const auto number = parse_integer(text)) return *number;
  return error;
}

/// Gives the one error for anything that is not an integer of at least `min`.
inline Result<int64_t> to_integer_from(int64_t min, std::string_view text, Status error) {
  if (const auto number = parse_integer(text); number && *number >= min) return *number;
  return error;
}

inline Result<double> to_double(std::string_view text, Status error = errors::not_a_float) {
  if (const auto number = parse_double(text)) return *number;
  return error;
}

/// Redis reads a cursor as C does: it may be empty, or have a sign.
inline Result<uint64_t> parse_scan_cursor(std::string_view text) {
  text = text.substr(0, text.find('\0'));
  uint64_t cursor = 0;
  if (text.empty()) return cursor;
  const bool is_negative = text.starts_with('-');
  if (is_negative || text.starts_with('+')) text.remove_prefix(1);
  const auto [end, error] = std::from_chars(text.begin(), text.end(), cursor);
  if (error != std::errc{} || end != text.end()) return errors::invalid_cursor;
  return is_negative ? 0 - cursor : cursor;
}

/// A set of rival keywords. One may repeat, but not meet another.
struct OneOf {
  std::string_view chosen;
};

/// A cursor over a command's options.
class Arguments {
 public:
  explicit Arguments(Words words) : rest_(words) {}

  bool more() const { return !rest_.empty(); }
  size_t left() const { return rest_.size(); }
  Words rest() const { return rest_; }
  std::string_view peek() const { return rest_.front(); }

  std::string_view next() {
    const std::string_view word = rest_.front();
    rest_ = rest_.subspan(1);
    return word;
  }

  /// Steps over the keyword, in any letter case, if it is next and `values` more words follow it.
  bool take(std::string_view keyword, size_t values = 0) {
    if (left() <= values || !equals_ignoring_case(peek(), keyword)) return false;
    next();
    return true;
  }

  /// The same, unless a rival came before it.
  bool take(std::string_view keyword, OneOf& rivals, size_t values = 0) {
    if ((!rivals.chosen.empty() && rivals.chosen != keyword) || !take(keyword, values))
      return false;
    rivals.chosen = keyword;
    return true;
  }

 private:
  Words rest_;
};

}  // namespace miniredis
