#pragma once

#include <cstdint>
#include <span>
#include <string_view>
#include <vector>

#include "keyspace/core/key_positions.hpp"
#include "keyspace/core/room_rule.hpp"
#include "keyspace/core/routing.hpp"
#include "keyspace/core/status.hpp"
#include "protocol/requests.hpp"

namespace miniredis {

class Call;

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
  no_async_loading = 1U << 19,  ///< "no_async_loading"
  runs_transaction = 1U << 20,  ///< The gate judges it by the commands that were queued.
  runs_script = 1U << 21,       ///< "no_mandatory_keys"
  watches_keys = 1U << 22,
  ends_watch = 1U << 23,
  selects_database = 1U << 24,
  about_connection = 1U << 25,  ///< It must run on the node that the client is connected to.
  keeps_caching = 1U << 26,     ///< It does not use up a CLIENT CACHING.
  checks_health = 1U << 27,     ///< Refused as a write is while snapshots fail.
  whole_values = 1U << 28,      ///< It replaces, moves or removes values, but edits none.
  sets_string = 1U << 29,       ///< Each key ends up about as long as the longest word after it.
  ends_transaction = 1U << 30,

  /// Subcommands have these if their command does.
  inherited = about_connection | keeps_caching,
  any_time = while_loading | while_stale,
};
}  // namespace flag

namespace tip {
constexpr std::string_view random = "nondeterministic_output";
constexpr std::string_view unordered = "nondeterministic_output_order";
constexpr std::string_view sum_by_shard = "request_policy:multi_shard response_policy:agg_sum";
constexpr std::string_view on_all_nodes = "request_policy:all_nodes response_policy:all_succeeded";
constexpr std::string_view on_all_shards =
    "request_policy:all_shards response_policy:all_succeeded";
constexpr std::string_view on_any_shard = "request_policy:all_shards response_policy:one_succeeded";
constexpr std::string_view report_by_node =
    "nondeterministic_output request_policy:all_nodes response_policy:special";
constexpr std::string_view report_by_shard =
    "nondeterministic_output request_policy:all_shards response_policy:special";
}  // namespace tip

/// Arity counts the command's name, and a subcommand's.
constexpr int exactly(int words) { return words; }
constexpr int at_least(int words) { return -words; }

/// A row of the command table.
struct Command {
  std::string_view name;  ///< In lower case.
  int arity = 0;
  KeyPositions keys;
  KeyUse key_use;
  uint32_t flags = 0;
  TimeoutPosition timeout;
  Routing routing;
  RoomRule room;
  Status (*run)(Call&) = nullptr;  ///< Null if it needs a subcommand.
  /// The arguments, as in "key value [NX|XX] [EX seconds] [field value ...]", and one sentence.
  /// HELP and COMMAND DOCS are made from these.
  std::string_view usage;
  std::string_view summary;
  std::span<const Command> subcommands;
  /// For COMMAND INFO, with a space between each two: hints for cluster clients and proxies, and
  /// the ACL categories that take the place of its group's.
  std::string_view tips;
  std::string_view categories;
  /// With `may_write` or `while_busy`: whether this call is sure to write nothing, as a no-writes
  /// script and SHUTDOWN NOSAVE are.
  bool (*only_reads)(const Call&) = nullptr;
  /// Whether MONITOR and SLOWLOG must hide this word.
  bool (*is_secret)(Words words, size_t position) = nullptr;

  bool has(uint32_t any_of_flags) const { return (flags & any_of_flags) != 0; }
  /// One of `use`, unless its options decide.
  std::string_view use_of_key(bool is_first) const {
    if (!is_first && !key_use.others.empty()) return key_use.others;
    if (!key_use.first.empty()) return key_use.first;
    return has(flag::reads) ? use::read : use::read_and_update;
  }
  bool accepts(size_t words) const {
    return arity >= 0 ? words == static_cast<size_t>(arity) : words >= static_cast<size_t>(-arity);
  }
};

}  // namespace miniredis
