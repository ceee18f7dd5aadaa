#pragma once

#include "keyspace/core/call.hpp"

/// The map as this node sees it, in the four forms that Redis Cluster's clients read.
namespace miniredis {

class Cluster;

Status report_info(Call& call, Cluster& cluster);
Status report_nodes(Call& call, Cluster& cluster);
Status report_hash_slots(Call& call, Cluster& cluster);
Status report_shards(Call& call, Cluster& cluster);

}  // namespace miniredis
