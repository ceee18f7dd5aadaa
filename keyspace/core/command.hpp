#pragma once

#include <cstdint>
#include <span>
#include <string_view>
#include <vector>

#include "keyspace/core/status.hpp"
#include "protocol/requests.hpp"

namespace miniredis {

class Call;
class Engine;

namespace flag {
/// A comment in quotes is the name under which COMMAND INFO shows the flag.
enum : uint32_t {
  writes = 1U << 0,             ///< "write"
  reads = 1U << 1,              ///< "readonly"
  grows = 1U << 2,              ///< "denyoom": room for its arguments is reserved before it runs.
  admin = 1U << 3,              ///< "admin"
  pubsub = 1U << 4,             ///< "pubsub"
  no_script = 1U << 5,          ///< "noscript"
  blocks = 1U << 6,             ///< "blocking"
  while_loading = 1U << 7,      ///< "loading"
  while_stale = 1U << 8,        ///< "stale"
  skip_monitor = 1U << 9,       ///< "skip_monitor"
  skip_slowlog = 1U << 10,      ///< "skip_slowlog"
  fast = 1U << 11,              ///< "fast"
  before_auth = 1U << 12,       ///< "no_auth"
  no_multi = 1U << 13,          ///< "no_multi"
  while_busy = 1U << 14,        ///< "allow_busy"
  sizes_itself = 1U << 15,      ///< With `grows`: the handler makes its own `Call::reserve`.
  never_queued = 1U << 16,      ///< Runs at once between MULTI and EXEC.
  may_write = 1U << 17,         ///< Not `writes`, yet held back by CLIENT PAUSE WRITE.
  while_subscribed = 1U << 18,  ///< Allowed to a RESP2 client with subscriptions.

  any_time = while_loading | while_stale,
};
}  // namespace flag

/// Arity counts the command's name, and a subcommand's.
constexpr int exactly(int words) { return words; }
constexpr int at_least(int words) { return -words; }

/// Which of a command's words are keys.
struct KeyPositions {
  int first = 0;  ///< 0 if there is no fixed range.
  int last = 0;   ///< Negative counts from the end.
  int step = 0;
  int count_at = 0;  ///< If not 0, this word is the number of keys that follow it.
  /// Adds keys that only parsing can find, such as the one after STORE.
  void (*find_more)(Words words, std::vector<size_t>& positions) = nullptr;

  bool is_movable() const { return count_at != 0 || find_more != nullptr; }
  bool has_any() const { return first != 0 || is_movable(); }

  /// Appends the positions. The arity must be right; a bad count adds none.
  void find(Words words, std::vector<size_t>& positions) const;
};

constexpr KeyPositions key_at(int position) { return {position, position, 1}; }
constexpr KeyPositions keys_between(int first, int last, int step = 1) {
  return {first, last, step};
}
constexpr KeyPositions keys_counted_at(int position) { return {.count_at = position}; }

/// A row of the command table.
struct Command {
  std::string_view name;  ///< In lower case.
  int arity = 0;
  KeyPositions keys;
  uint32_t flags = 0;
  Status (*run)(Call&) = nullptr;  ///< Null if it needs a subcommand.
  /// The arguments, as in "key value [NX|XX] [EX seconds] [field value ...]", and one sentence.
  /// HELP and COMMAND DOCS are made from these.
  std::string_view usage;
  std::string_view summary;
  std::span<const Command> subcommands;
  /// With `may_write`: whether these words are sure not to, as a no-writes script is.
  bool (*only_reads)(Engine&, Words) = nullptr;

  bool has(uint32_t any_of_flags) const { return (flags & any_of_flags) != 0; }
  bool accepts(size_t words) const {
    return arity >= 0 ? words == static_cast<size_t>(arity) : words >= static_cast<size_t>(-arity);
  }
};

}  // namespace miniredis
