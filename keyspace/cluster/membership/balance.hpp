#pragma once

#include <vector>

#include "keyspace/cluster/membership/cluster_map.hpp"

/// Who should give slots to whom. Every node works this out alike from its map, and carries out
/// only its own giving, so nothing coordinates a rebalancing.
namespace miniredis {

/// By link address and id, since members' positions differ from map to map.
std::vector<MemberIndex> in_agreed_order(const std::vector<Member>& members);

/// How many slots each member should own: an even share if it is active, else none.
std::vector<size_t> fair_shares(const std::vector<Member>& members);

struct HashSlotGift {
  MemberIndex from = 0;
  MemberIndex to = 0;
  size_t count = 0;

  friend bool operator==(const HashSlotGift&, const HashSlotGift&) = default;
};

/// Pairs surpluses with shortfalls. Carrying out any part of one gift leaves the others as they
/// are.
std::vector<HashSlotGift> gifts_to_balance(const ClusterMap& map);

}  // namespace miniredis
