#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "protocol/requests.hpp"

namespace miniredis {

/// Turns a client's bytes, split in any way, into commands.
///
/// Bytes lie in a reference-counted chunk, and commands are views into it, so reading can go on
/// while earlier commands wait to run. A long word that is still arriving is read into a `LongWord`
/// instead. Memory follows the bytes received, never the lengths announced; an idle parser holds
/// none. Time is linear in the input. A command that the system has no memory for is read past, and
/// `Requests::is_skipped` in its place.
class RequestParser {
 public:
  static constexpr size_t max_inline_bytes = size_t{64} * 1024;
  static constexpr size_t max_bytes_before_auth = size_t{17} * 1024;

  struct Limits {
    size_t bulk_bytes = size_t{512} << 20;
    /// Before AUTH a command may have only 10 words and 17 KiB.
    bool authenticated = true;

    size_t line_bytes() const { return authenticated ? max_inline_bytes : max_bytes_before_auth; }
  };

  /// Where to read to; `received` then says how much of it was filled.
  std::span<char> read_room();
  void received(size_t count);
  /// For a parser that holds nothing: copies the bytes into no more memory than they need.
  void start_with(std::string_view bytes);

  /// Moves up to `most` complete commands into `requests`, which must be empty. Stops for good at
  /// a protocol error, once the commands before it have been taken.
  void parse(Requests& requests, size_t most, Limits limits);

  /// The text of the error reply, or empty.
  const std::string& error() const { return error_; }

  size_t unparsed_bytes() const { return end_ - begin_ + long_word_bytes_; }
  size_t capacity() const;
  /// The first unparsed command is known to need more than has arrived.
  bool awaits_long_value() const { return progress_.awaited_bytes > end_ - begin_; }

 private:
  /// How far the command at `begin_` has been checked, so that its start is not read again and
  /// again while the rest trickles in.
  struct Progress {
    size_t bytes = 0;
    int64_t words = 0;
    int64_t words_left = 0;
    size_t awaited_bytes = 0;  ///< The command takes at least this much of the chunk.
  };

  /// The chunk has the word's header, and then goes on with the CRLF that follows the word.
  struct WordApart {
    size_t offset = 0;  ///< Where its bytes would be, from the start of the command.
    LongWord word;
  };

  /// What is still to come of a command that is being read past.
  struct Skipping {
    size_t bytes = 0;
    int64_t words = 0;  ///< After those bytes.
  };

  struct Header {
    int64_t number = 0;
    const char* next = nullptr;  ///< Null if incomplete or refused.
  };

  bool is_reading_long_word() const { return !apart_.empty() && !apart_.back().word.is_complete(); }
  std::span<char> make_read_room();
  void start_skipping();
  bool skip(Requests& requests, Limits limits);
  void move_to_new_chunk(std::string_view held, size_t capacity);
  LongWord* word_apart_at(size_t offset);
  void set_apart(size_t offset, size_t size);
  bool parse_inline(Requests& requests, Limits limits);
  bool parse_multibulk(Requests& requests, Limits limits);
  Header read_word_header(const char* at, const char* end, Limits limits);
  Header read_header(const char* at, const char* end, Limits limits, std::string_view too_long);
  bool refuse(std::string_view reason);

  std::shared_ptr<char[]> chunk_;  // NOLINT(modernize-avoid-c-arrays)
  size_t capacity_ = 0;
  size_t begin_ = 0;
  size_t end_ = 0;
  Progress progress_;
  std::optional<Skipping> skipping_;
  std::vector<WordApart> apart_;  ///< Those of the command at `begin_`.
  size_t long_word_bytes_ = 0;
  std::string error_;
};

}  // namespace miniredis
