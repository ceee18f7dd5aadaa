#include "keyspace/cluster/routing/restrictions.hpp"

#include <algorithm>

#include "keyspace/cluster/routing/gather.hpp"
#include "protocol/numbers.hpp"
#include "protocol/text.hpp"

namespace miniredis {
namespace {

/// What is no number is left for the command itself to refuse.
bool is_other_database(std::string_view word) { return parse_integer(word).value_or(0) != 0; }

bool copies_to_other_database(Words words) {
  for (size_t i = 3; i + 1 < words.size(); ++i) {
    if (equals_ignoring_case(words[i], "db") && is_other_database(words[i + 1])) return true;
  }
  return false;
}

bool is_about_the_connection(const StoredCommand& queued) {
  const std::string_view name = queued.command->full_name;
  return name.starts_with("client|") || name.ends_with("subscribe") || name == "hello" ||
         name == "auth" || name == "monitor";
}

}  // namespace

Status check_stays_in_first_database(const KnownCommand& command, Words words) {
  const std::string_view name = command.full_name;
  if (name == "select" && is_other_database(words[1]))
    return Status::error("ERR SELECT is not allowed in cluster mode");
  if (name == "swapdb") return Status::error("ERR SWAPDB is not allowed in cluster mode");
  if (name == "move") return Status::error("ERR MOVE is not allowed in cluster mode");
  if (name == "copy" && copies_to_other_database(words))
    return Status::error("ERR Copying to another database is not allowed in cluster mode");
  return {};
}

Status check_needs_one_node(const KnownCommand& command) {
  const std::string_view name = command.full_name;
  const bool is_relayed = name == "publish" || name == "spublish" || name == "script|load";
  return is_cluster_wide(name) && !is_relayed ? cluster_wide_in_transaction : Status{};
}

Status check_can_travel(const Transaction& transaction) {
  if (std::ranges::none_of(transaction.commands, is_about_the_connection)) return {};
  return Status::error(
      "CROSSSLOT A transaction with keys cannot also have commands about the connection");
}

}  // namespace miniredis
