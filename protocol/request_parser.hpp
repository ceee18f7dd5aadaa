#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <string>

#include "protocol/requests.hpp"

namespace miniredis {

/// Turns a client's bytes, split in any way, into commands.
///
/// Bytes are read straight into a reference-counted chunk, and commands are views into it, so
/// reading can go on while earlier commands wait to run. Memory follows the bytes received, never
/// the lengths announced; an idle parser holds none. Time is linear in the input.
class RequestParser {
 public:
  static constexpr size_t max_inline_bytes = size_t{64} * 1024;

  struct Limits {
    size_t bulk_bytes = size_t{512} << 20;
    /// Before AUTH a command may have only 10 words of 16 kB.
    bool authenticated = true;
  };

  /// Where to read to; `received` then says how much of it was filled.
  std::span<char> read_space();
  void received(size_t count) { end_ += count; }

  /// Moves up to `most` complete commands into `requests`, which must be empty. Stops for good at
  /// a protocol error, once the commands before it have been taken.
  void parse(Requests& requests, size_t most, Limits limits);

  /// The text of the error reply, or empty.
  const std::string& error() const { return error_; }

  size_t unparsed_bytes() const { return end_ - begin_; }
  size_t capacity() const { return capacity_; }
  /// The first unparsed command is known to need more than has arrived.
  bool awaits_long_value() const { return progress_.awaited_bytes > unparsed_bytes(); }

 private:
  /// How far the command at `begin_` has been checked, so that its start is not read again and
  /// again while the rest trickles in.
  struct Progress {
    size_t bytes = 0;
    int64_t words_left = 0;
    size_t awaited_bytes = 0;  ///< The command is at least this long.
  };

  struct Header {
    int64_t number = 0;
    const char* next = nullptr;  ///< Null if incomplete or refused.
  };

  bool parse_inline(Requests& requests);
  bool parse_multibulk(Requests& requests, Limits limits);
  Header read_header(const char* at, const char* end, std::string_view too_long);
  bool refuse(std::string_view reason);

  std::shared_ptr<char[]> chunk_;  // NOLINT(modernize-avoid-c-arrays)
  size_t capacity_ = 0;
  size_t begin_ = 0;
  size_t end_ = 0;
  Progress progress_;
  std::string error_;
};

}  // namespace miniredis
