#pragma once

#include "keyspace/core/session.hpp"
#include "keyspace/core/status.hpp"
#include "keyspace/core/table.hpp"

/// What a single node would run and a cluster does not, whoever owns the keys.
namespace miniredis {

/// With forward routing: the error for what a transaction would do on one node only, where the
/// client expects it done on all.
Status check_needs_one_node(const KnownCommand& command);
/// With forward routing a transaction runs where its keys are, which need not be where the
/// connection is. The error for one that has commands about the connection.
Status check_can_travel(const Transaction& transaction);

constexpr Status cluster_wide_in_transaction =
    Status::error("CROSSSLOT A command for the whole cluster cannot be part of a transaction");

}  // namespace miniredis
