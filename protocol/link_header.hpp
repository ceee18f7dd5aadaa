#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "protocol/wire.hpp"

namespace miniredis {

/// What goes ahead of every chunk, and alone as a heartbeat. On the wire it is these fields in
/// order, as numbers. Every version of the format must begin with `version`.
struct LinkHeader {
  uint64_t version = wire_version;
  LinkId link = 0;       ///< The sender's id for the link.
  LinkId your_link = 0;  ///< The receiver's, as the sender last saw it; 0 if it has not.
  uint64_t time_ms = 0;  ///< On the sender's clock.
  uint64_t your_time_ms = 0;
  uint64_t sent = 0;  ///< The stream's offset before this frame's chunk.
  uint64_t received = 0;
  bool wants_answer = false;
  bool has_chunk = false;
  uint64_t bytes_to_follow = 0;

  std::string encode() const;
  /// Of another version's header, reads only the version. Throws WireError.
  static LinkHeader decode(std::string_view bytes);
};

}  // namespace miniredis
