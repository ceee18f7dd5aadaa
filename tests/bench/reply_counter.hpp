#pragma once

#include <algorithm>
#include <charconv>
#include <cstdint>
#include <string>
#include <string_view>

namespace miniredis {

struct ReplyCounts {
  uint64_t replies = 0;
  uint64_t misses = 0;
  uint64_t errors = 0;
};

/// Counts one connection's RESP2 replies, which must not be arrays. Values are skipped, never
/// copied, so a large one costs no more than reading it.
class ReplyCounter {
 public:
  /// Takes the next bytes received, split anywhere, and adds the replies that they complete.
  void feed(std::string_view bytes, ReplyCounts& counts) {
    while (!bytes.empty()) {
      if (value_bytes_left_ > 0) {
        const size_t skipped = std::min(value_bytes_left_, bytes.size());
        bytes.remove_prefix(skipped);
        value_bytes_left_ -= skipped;
        if (value_bytes_left_ == 0) ++counts.replies;
        continue;
      }
      const size_t newline = bytes.find('\n');
      if (newline == std::string_view::npos) {
        partial_line_ += bytes;
        return;
      }
      std::string_view line = bytes.substr(0, newline + 1);
      bytes.remove_prefix(line.size());
      if (!partial_line_.empty()) line = partial_line_ += line;
      take_line(line, counts);
      partial_line_.clear();
    }
  }

 private:
  void take_line(std::string_view line, ReplyCounts& counts) {
    const bool is_null = line.starts_with("$-");
    if (line.front() == '$' && !is_null) {
      std::from_chars(line.data() + 1, line.data() + line.size(), value_bytes_left_);
      value_bytes_left_ += 2;  // CRLF
      return;
    }
    ++counts.replies;
    if (is_null) ++counts.misses;
    if (line.front() == '-') ++counts.errors;
  }

  std::string partial_line_;
  size_t value_bytes_left_ = 0;
};

}  // namespace miniredis
