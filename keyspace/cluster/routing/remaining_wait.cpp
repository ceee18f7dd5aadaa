#include "keyspace/cluster/routing/remaining_wait.hpp"

#include <algorithm>

#include "keyspace/core/table.hpp"
#include "protocol/numbers.hpp"
#include "protocol/text.hpp"

namespace miniredis {
namespace {

// A timeout of 0 is for ever, so it is neither changed nor reached.

void shorten_millis(std::string& word, Millis waited) {
  const Millis timeout = parse_integer(word).value_or(0);
  if (timeout > 0) word = std::to_string(std::max<Millis>(timeout - waited, 1));
}

void shorten_seconds(std::string& word, Millis waited) {
  const long double timeout = parse_long_double(word).value_or(0);
  if (timeout > 0) word = plain_decimal(std::max(timeout - waited / 1000.0L, 0.001L));
}

void shorten_block_option(std::vector<std::string>& words, Millis waited) {
  for (size_t i = 1; i + 1 < words.size() && !equals_ignoring_case(words[i], "streams"); ++i) {
    if (equals_ignoring_case(words[i], "group")) {
      i += 2;
    } else if (equals_ignoring_case(words[i], "block")) {
      shorten_millis(words[++i], waited);
    }
  }
}

}  // namespace

void shorten_wait(StoredCommand& blocked, Millis waited) {
  const std::string_view name = blocked.command->name;
  if (name.starts_with("xread")) return shorten_block_option(blocked.words, waited);
  shorten_seconds(name.ends_with("mpop") ? blocked.words[1] : blocked.words.back(), waited);
}

}  // namespace miniredis
