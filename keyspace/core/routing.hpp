#pragma once

#include <cstdint>

#include "keyspace/core/status.hpp"
#include "protocol/requests.hpp"

namespace miniredis {

/// Which nodes a command concerns, when one node answers for all.
enum class Reach : uint8_t {
  its_keys,          ///< The owner of its keys, which share a hash slot. This node, if it has none.
  each_key,          ///< Each owner gets its own keys.
  owners,            ///< Every node with hash slots, all under one map, or else it fails.
  owners_once,       ///< The same, for a command that must not be repeated when the map changes.
  owners_in_turn,    ///< One after another, as its cursor goes on.
  reachable_nodes,   ///< Whoever answers.
  relayed,           ///< The same; from a transaction it runs here, and the others are told.
  shared_settings,   ///< It runs here, and the others follow its changes to the settings...
  shared_libraries,  ///< ...or to the function libraries.
};

/// How several nodes' replies become one.
enum class Join : uint8_t {
  first,
  first_not_null,
  sum,
  sum_by_element,
  concatenation,
  set_union,
  in_order_of_keys,
};

/// The part of a row that matters only on several nodes.
struct Routing {
  Reach reach = Reach::its_keys;
  Join join = Join::first;
  /// If not 0, this word is a script's source, which every node should have.
  uint8_t script_at = 0;
  /// Redis Cluster's protocol knows database 0 only. The error for words that name another.
  Status (*check_first_database)(Words words) = nullptr;
};

/// Where a blocking command has its timeout, so that one that moves waits only for the rest.
struct TimeoutPosition {
  size_t (*find)(Words words) = nullptr;  ///< Gives 0 if these words have none.
  bool is_in_millis = false;
};

constexpr TimeoutPosition seconds_first{[](Words) { return size_t{1}; }};
constexpr TimeoutPosition seconds_last{[](Words words) { return words.size() - 1; }};

}  // namespace miniredis
