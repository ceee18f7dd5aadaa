#pragma once

#include <cstdint>
#include <string_view>

namespace miniredis {

/// One scalar of a reply, or the header of an aggregate.
struct ReplyToken {
  enum class Type : char {
    simple = '+',
    error = '-',
    integer = ':',
    bulk = '$',
    null = '_',  ///< Also RESP2's null bulk string and null array.
    boolean = '#',
    real = ',',
    big_number = '(',
    verbatim = '=',
    array = '*',
    map = '%',
    set = '~',
    push = '>',
  };

  Type type = Type::null;
  std::string_view text;  ///< A string's bytes, or the rest of the line.
  int64_t number = 0;     ///< An integer, a boolean, or an aggregate's length (pairs, for a map).

  /// How many replies follow as this one's elements.
  size_t elements() const;
};

/// Reads back whole replies as `Reply` wrote them. Throws WireError on anything else.
class ReplyReader {
 public:
  explicit ReplyReader(std::string_view bytes) : rest_(bytes) {}

  bool done() const { return rest_.empty(); }
  ReplyToken next();
  /// The bytes of the next reply, elements included.
  std::string_view next_whole();

 private:
  std::string_view take(size_t length);

  std::string_view rest_;
};

}  // namespace miniredis
