#include "keyspace/cluster/routing/remaining_wait.hpp"

#include <algorithm>

#include "keyspace/core/table.hpp"
#include "protocol/numbers.hpp"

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

}  // namespace

void shorten_wait(StoredCommand& blocked, Millis waited) {
  const TimeoutPosition& timeout = blocked.command->timeout;
  const size_t position = timeout.find(blocked.views());
  if (position == 0) return;
  (timeout.is_in_millis ? shorten_millis : shorten_seconds)(blocked.words[position], waited);
}

}  // namespace miniredis
