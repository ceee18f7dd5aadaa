#include "keyspace/cluster/membership/balance.hpp"

#include <algorithm>
#include <numeric>
#include <tuple>

namespace miniredis {

std::vector<MemberIndex> in_agreed_order(const std::vector<Member>& members) {
  std::vector<MemberIndex> order(members.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::sort(order, {}, [&](MemberIndex member) {
    return std::tie(members[member].link_address, members[member].id);
  });
  return order;
}

std::vector<size_t> fair_shares(const std::vector<Member>& members) {
  std::vector<size_t> shares(members.size());
  auto takers =
      static_cast<size_t>(std::ranges::count(members, Member::Role::active, &Member::role));
  size_t left = hash_slot_count;
  for (const MemberIndex member : in_agreed_order(members)) {
    if (members[member].role != Member::Role::active) continue;
    shares[member] = left / takers--;
    left -= shares[member];
  }
  return shares;
}

std::vector<HashSlotGift> gifts_to_balance(const ClusterMap& map) {
  const std::vector<MemberIndex> order = in_agreed_order(map.members());
  const std::vector<size_t> shares = fair_shares(map.members());
  std::vector<size_t> counts = map.hash_slot_counts();
  std::vector<HashSlotGift> gifts;
  for (const MemberIndex from : order) {
    for (const MemberIndex to : order) {
      if (counts[from] <= shares[from] || counts[to] >= shares[to]) continue;
      const size_t count = std::min(counts[from] - shares[from], shares[to] - counts[to]);
      gifts.push_back({from, to, count});
      counts[from] -= count;
      counts[to] += count;
    }
  }
  return gifts;
}

}  // namespace miniredis
