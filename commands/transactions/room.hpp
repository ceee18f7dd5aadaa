#pragma once

#include "keyspace/core/call.hpp"

namespace miniredis {

struct Transaction;

/// A transaction is never cut halfway, so room for all of it is asked for first.
Status reserve_for_transaction(Call& call, const Transaction& transaction);

}  // namespace miniredis
