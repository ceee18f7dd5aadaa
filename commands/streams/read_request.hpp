#pragma once

#include <optional>

#include "keyspace/core/call.hpp"

namespace miniredis {

/// What XREAD and XREADGROUP ask for.
struct StreamReadRequest {
  Words keys;
  Words ids;  ///< One for each key, still as text.
  std::optional<size_t> count;
  std::optional<Millis> deadline;  ///< Empty without BLOCK.
  std::optional<std::string_view> group;
  std::string_view consumer;
  bool needs_acknowledgement = true;
};

Result<StreamReadRequest> parse_stream_read(Call& call, bool is_for_group);

/// Adds the positions of the keys after STREAMS.
void find_stream_keys(Words words, std::vector<size_t>& positions);
/// The word after the last BLOCK, or 0.
size_t find_block_option(Words words);

}  // namespace miniredis
