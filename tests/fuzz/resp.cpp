// The request parser must give the same commands however its input is split. The first byte chooses
// the splitting and the limits. The reply reader gets the same bytes.

#include "protocol/reply_reader.hpp"
#include "protocol/request_parser.hpp"
#include "protocol/wire.hpp"
#include "tests/fuzz/fuzzing.hpp"

namespace miniredis {
namespace {

struct Parsed {
  std::vector<std::vector<std::string>> commands;
  std::string error;

  bool operator==(const Parsed&) const = default;
};

Parsed parse(std::string_view input, size_t piece, size_t per_batch, RequestParser::Limits limits) {
  RequestParser parser;
  // Read only at the end, since their words must outlast whatever the parser does next.
  std::forward_list<Requests> batches;
  for (size_t fed = 0; fed < input.size() && parser.error().empty();) {
    const std::span<char> space = parser.read_room();
    const size_t count = input.copy(space.data(), std::min(piece, space.size()), fed);
    parser.received(count);
    fed += count;
    promise(parser.capacity() <= 16384 + 8 * fed, "memory follows the bytes received");
    do {
      parser.parse(batches.emplace_front(), per_batch, limits);
    } while (batches.front().size() == per_batch);
  }

  Parsed parsed{.error = parser.error()};
  batches.reverse();
  for (const Requests& batch : batches) {
    for (size_t i = 0; i < batch.size(); ++i) {
      promise(!batch[i].empty(), "a command has a name");
      parsed.commands.emplace_back(batch[i].begin(), batch[i].end());
    }
  }
  return parsed;
}

void read_replies(std::string_view input) {
  try {
    for (ReplyReader reader(input); !reader.done();)
      promise(!reader.next_whole().empty(), "a reply takes some bytes");
  } catch (const WireError&) {  // NOLINT(bugprone-empty-catch): refusing is right.
  }
}

/// Inputs are short, so the first few bytes of value 254 each stand for 33,000 letters.
std::string stretched(std::string_view input) {
  std::string bytes;
  for (const char byte : input) {
    byte == '\xfe' && bytes.size() < 140'000 ? bytes.append(33'000, 'x') : bytes += byte;
  }
  return bytes;
}

void fuzz(uint8_t choices, std::string_view input) {
  const RequestParser::Limits limits{.authenticated = (choices & 1) == 0};
  const size_t piece = (1 + (choices >> 2)) * (1 + input.size() / 256);
  promise(
      parse(input, SIZE_MAX, SIZE_MAX, limits) == parse(input, piece, 1 + (choices & 2), limits),
      "splitting changes nothing");
  read_replies(input);
}

}  // namespace
}  // namespace miniredis

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  if (size > 0)
    miniredis::fuzz(data[0], miniredis::stretched(miniredis::as_text(data + 1, size - 1)));
  return 0;
}
