#pragma once

#include "keyspace/core/call.hpp"

namespace miniredis {

/// Reads a timeout in whole milliseconds, small enough to be added to the time.
inline Result<Millis> parse_timeout_millis(const Call& call, std::string_view text) {
  const auto millis = parse_integer(text);
  if (!millis) return Status::error("ERR timeout is not an integer or out of range");
  if (*millis < 0) return Status::error("ERR timeout is negative");
  if (*millis > INT64_MAX - call.unix_now()) return Status::error("ERR timeout is out of range");
  return *millis;
}

}  // namespace miniredis
