#include "store/eviction/victim_search.hpp"

namespace miniredis {
namespace {

constexpr size_t max_pool_size = 1024;

}  // namespace

std::vector<UsageTable::Key> VictimSearch::withdraw(const UsageTable& table, GroupSet groups) {
  std::vector<UsageTable::Key> keys;
  keys.reserve(pool_.size());
  std::erase_if(pool_, [&](Handle handle) {
    const auto [key, group] = table.locate(handle);
    if (key.lane == nullptr) return true;
    if (!contains(groups, group)) return false;
    keys.push_back(key);
    return true;
  });
  return keys;
}

void VictimSearch::deposit(std::span<const Handle> handles) {
  // What gives way is the other searches' oldest, and then the victims most surely evicted.
  handles = handles.last(std::min(handles.size(), max_pool_size));
  const size_t kept = std::min(pool_.size(), max_pool_size - handles.size());
  pool_.erase(pool_.begin(), pool_.end() - static_cast<ptrdiff_t>(kept));
  pool_.reserve(kept + handles.size());
  pool_.insert(pool_.end(), handles.begin(), handles.end());
  shrink_if_sparse(pool_);
}

}  // namespace miniredis
