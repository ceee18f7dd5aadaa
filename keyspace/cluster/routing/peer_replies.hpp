#pragma once

#include "protocol/reply_reader.hpp"
#include "protocol/wire.hpp"

/// Reading another node's reply, which need not have the shape that its command's has here.
namespace miniredis {

inline void require_shape(bool holds) {
  if (!holds) throw WireError("a reply of the wrong shape");
}

inline ReplyToken next_of_type(ReplyReader& reader, ReplyToken::Type type) {
  const ReplyToken token = reader.next();
  require_shape(token.type == type);
  return token;
}

inline size_t next_array_length(ReplyReader& reader) {
  return next_of_type(reader, ReplyToken::Type::array).elements();
}

/// `total`, which is not negative, plus the count that is the next reply.
inline int64_t plus_next_count(int64_t total, ReplyReader& reader) {
  const int64_t count = next_of_type(reader, ReplyToken::Type::integer).number;
  require_shape(count >= 0 && count <= INT64_MAX - total);
  return total + count;
}

}  // namespace miniredis
