#include "keyspace/cluster/routing/restrictions.hpp"

#include "keyspace/cluster/routing/gather.hpp"

namespace miniredis {

Status check_needs_one_node(const KnownCommand& command) {
  const bool is_relayed = command.routing.reach == Reach::relayed;
  return is_cluster_wide(command) && !is_relayed ? cluster_wide_in_transaction : Status{};
}

Status check_can_travel(const Transaction& transaction) {
  if ((transaction.flags & flag::about_connection) == 0) return {};
  return Status::error(
      "CROSSSLOT A transaction with keys cannot also have commands about the connection");
}

}  // namespace miniredis
