#include "protocol/request_parser.hpp"

#include <algorithm>
#include <utility>

#include "base/attempt.hpp"
#include "protocol/inline_command.hpp"
#include "protocol/numbers.hpp"

namespace miniredis {
namespace {

/// With its reference counts, the smallest chunk is 16 KiB.
constexpr size_t smallest_chunk = size_t{16} * 1024 - 64;
constexpr size_t smallest_read = 1024;
constexpr int64_t max_words = INT32_MAX;
constexpr int64_t max_words_before_auth = 10;
constexpr int64_t max_bulk_before_auth = int64_t{16} * 1024;
constexpr int64_t not_a_number = INT64_MAX;

bool is_digit(char c) { return c >= '0' && c <= '9'; }

}  // namespace

std::span<char> RequestParser::read_room() {
  std::span<char> space;
  if (try_to([&] { space = make_read_room(); })) return space;
  if (progress_.words_left > 0) start_skipping();
  // What is still held may be many commands that wait their turn, and those cannot be skipped.
  if (end_ - begin_ >= Attempt::smallest_checked) throw std::bad_alloc();
  return make_read_room();
}

void RequestParser::start_skipping() {
  skipping_ = {.words = progress_.words_left};
  size_t passed = progress_.bytes;
  if (!apart_.empty() && apart_.back().offset > passed) {
    skipping_ = {.bytes = apart_.back().word.missing_bytes() + 2, .words = skipping_->words - 1};
    passed = apart_.back().offset;
  }
  begin_ += passed;
  apart_.clear();
  long_word_bytes_ = 0;
  progress_ = {};
}

bool RequestParser::skip(Requests& requests, Limits limits) {
  for (Skipping& left = *skipping_; left.bytes > 0 || left.words > 0;) {
    if (begin_ == end_) return false;
    if (left.bytes == 0) {
      const Header length = read_word_header(chunk_.get() + begin_, chunk_.get() + end_, limits);
      if (length.next == nullptr) return false;
      begin_ = length.next - chunk_.get();
      left = {.bytes = static_cast<size_t>(length.number) + 2, .words = left.words - 1};
    }
    const size_t passed = std::min(left.bytes, end_ - begin_);
    begin_ += passed;
    left.bytes -= passed;
  }
  skipping_.reset();
  requests.add_skipped();
  return true;
}

std::span<char> RequestParser::make_read_room() {
  if (is_reading_long_word()) return apart_.back().word.read_room();
  const size_t held = end_ - begin_;
  const bool awaited_fits =
      progress_.awaited_bytes > held && progress_.awaited_bytes <= capacity_ - begin_;
  if (capacity_ - end_ < smallest_read && !awaited_fits) {
    const size_t wanted = std::min(progress_.awaited_bytes + smallest_read, held * 8);
    move_to_new_chunk({chunk_.get() + begin_, held}, std::max({smallest_chunk, held * 2, wanted}));
  }
  return {chunk_.get() + end_, capacity_ - end_};
}

void RequestParser::received(size_t count) {
  if (is_reading_long_word()) {
    apart_.back().word.received(count);
    long_word_bytes_ += count;
  } else {
    end_ += count;
  }
}

void RequestParser::start_with(std::string_view bytes) {
  if (!bytes.empty()) move_to_new_chunk(bytes, bytes.size());
}

size_t RequestParser::capacity() const {
  if (apart_.empty()) return capacity_;
  const LongWord& last = apart_.back().word;
  return capacity_ + long_word_bytes_ + last.capacity() - last.view().size();
}

void RequestParser::move_to_new_chunk(std::string_view held, size_t capacity) {
  // NOLINTNEXTLINE(modernize-avoid-c-arrays)
  auto chunk = std::make_shared_for_overwrite<char[]>(capacity);
  held.copy(chunk.get(), held.size());
  chunk_ = std::move(chunk);
  capacity_ = capacity;
  begin_ = 0;
  end_ = held.size();
}

LongWord* RequestParser::word_apart_at(size_t offset) {
  const auto found = std::ranges::lower_bound(apart_, offset, {}, &WordApart::offset);
  return found != apart_.end() && found->offset == offset ? &found->word : nullptr;
}

/// Takes the start of a word, which is the last thing in the chunk, out of it.
void RequestParser::set_apart(size_t offset, size_t size) {
  const std::string_view start(chunk_.get() + begin_ + offset, end_ - begin_ - offset);
  apart_.push_back({offset, LongWord(start, size)});
  long_word_bytes_ += start.size();
  end_ -= start.size();
}

void RequestParser::parse(Requests& requests, size_t most, Limits limits) {
  while (begin_ < end_ && requests.size() < most && error_.empty()) {
    const bool is_whole = skipping_                     ? skip(requests, limits)
                          : chunk_.get()[begin_] == '*' ? parse_multibulk(requests, limits)
                                                        : parse_inline(requests, limits);
    if (!is_whole) break;
  }
  if (begin_ == end_) {
    if (!requests.empty()) requests.input_ = std::move(chunk_);
    chunk_.reset();
    capacity_ = begin_ = end_ = 0;
  } else if (!requests.empty()) {
    requests.input_ = chunk_;
  }
}

bool RequestParser::refuse(std::string_view reason) {
  error_ = "ERR Protocol error: ";
  error_ += reason;
  return false;
}

bool RequestParser::parse_inline(Requests& requests, Limits limits) {
  const std::string_view rest(chunk_.get() + begin_, end_ - begin_);
  const size_t line_end = rest.find('\n', progress_.bytes);
  if (std::min(line_end, rest.size()) > limits.line_bytes())
    return refuse("too big inline request");
  if (line_end == std::string_view::npos) {
    progress_.bytes = rest.size();
    return false;
  }
  auto words = split_inline_command(rest.substr(0, line_end));
  if (!words) return refuse("unbalanced quotes in request");
  if (!words->empty()) requests.add(std::move(*words));
  begin_ += line_end + 1;
  progress_ = {};
  return true;
}

/// Reads the line at `at`: a type byte, a number and CRLF.
inline RequestParser::Header RequestParser::read_header(const char* at, const char* end,
                                                        Limits limits, std::string_view too_long) {
  if (end - at >= 5 && is_digit(at[1])) {
    if (at[2] == '\r') return {at[1] - '0', at + 4};
    if (at[3] == '\r' && is_digit(at[2]) && at[1] != '0') {
      return {(at[1] - '0') * 10 + (at[2] - '0'), at + 5};
    }
  }
  const std::string_view rest(at, end - at);
  const size_t line_end = rest.find('\r');
  if (std::min(line_end, rest.size()) > limits.line_bytes()) {
    refuse(too_long);
    return {};
  }
  if (line_end == std::string_view::npos || line_end + 1 == rest.size()) return {};
  const auto number = parse_integer(rest.substr(1, line_end - 1));
  return {number.value_or(not_a_number), at + line_end + 2};
}

inline RequestParser::Header RequestParser::read_word_header(const char* at, const char* end,
                                                             Limits limits) {
  const Header length = read_header(at, end, limits, "too big bulk count string");
  if (length.next == nullptr) return {};
  if (*at != '$') {
    refuse(std::string("expected '$', got '") + *at + "'");
  } else if (static_cast<size_t>(length.number) > limits.bulk_bytes ||
             length.number == not_a_number) {
    refuse("invalid bulk length");
  } else {
    return length;
  }
  return {};
}

bool RequestParser::parse_multibulk(Requests& requests, Limits limits) {
  const char* const start = chunk_.get() + begin_;
  const char* const end = chunk_.get() + end_;
  const bool resumed = progress_.bytes > 0;
  const char* at = start + progress_.bytes;
  int64_t words_left = progress_.words_left;
  if (!resumed) {
    const Header count = read_header(at, end, limits, "too big mbulk count string");
    if (count.next == nullptr) return false;
    if (count.number > max_words) return refuse("invalid multibulk length");
    if (!limits.authenticated && count.number > max_words_before_auth) {
      return refuse("unauthenticated multibulk length");
    }
    at = count.next;
    words_left = progress_.words = count.number;
  }

  const size_t words_before = requests.words_.size();
  size_t awaited_bytes = 0;
  for (; words_left > 0; --words_left) {
    const Header length = read_word_header(at, end, limits);
    if (length.next == nullptr) break;
    const auto bytes = static_cast<size_t>(length.number);
    const size_t offset = length.next - start;
    if (!limits.authenticated &&
        (length.number > max_bulk_before_auth || offset + bytes > max_bytes_before_auth)) {
      return refuse("unauthenticated bulk length");
    }

    const size_t arrived = end - length.next;
    const LongWord* apart = bytes >= LongWord::smallest ? word_apart_at(offset) : nullptr;
    const size_t in_chunk = (apart != nullptr ? 0 : bytes) + 2;
    if (arrived < in_chunk) {
      const bool goes_apart = apart == nullptr && bytes >= LongWord::smallest && arrived < bytes;
      if (goes_apart) set_apart(offset, bytes);
      awaited_bytes = offset + (goes_apart ? 2 : in_chunk);
      break;
    }
    if (!resumed)
      requests.words_.emplace_back(apart != nullptr ? apart->view().data() : length.next, bytes);
    at = length.next + in_chunk;
  }

  if (words_left > 0) {
    requests.words_.resize(words_before);
    progress_ = {static_cast<size_t>(at - start), progress_.words, words_left, awaited_bytes};
    return false;
  }
  if (resumed) {
    // All of it is here now: the caller's next pass collects the words.
    const auto words = static_cast<size_t>(std::exchange(progress_, {}).words);
    if (try_to([&] { requests.words_.reserve(words_before + words); })) return true;
    progress_.bytes = at - start;
    start_skipping();
    return skip(requests, limits);
  }
  progress_ = {};
  if (requests.words_.size() > words_before) requests.ends_.push_back(requests.words_.size());
  begin_ += at - start;
  if (apart_.empty()) return true;
  for (WordApart& apart : std::exchange(apart_, {}))
    requests.long_words_.push_front(std::move(apart.word));
  long_word_bytes_ = 0;
  return true;
}

}  // namespace miniredis
