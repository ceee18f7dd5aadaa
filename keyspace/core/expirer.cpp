#include "keyspace/core/expirer.hpp"

#include <algorithm>

#include "keyspace/core/statistics.hpp"
#include "store/store.hpp"

namespace miniredis {

void Expirer::expire(std::span<const Handle> due) {
  if (pause_.is_on()) {
    overdue_.insert(overdue_.end(), due.begin(), due.end());
    return;
  }
  const Millis lag = store_.expire(due);
  if (lag == 0) return;
  statistics_.last_expiry_lag = lag;
  statistics_.worst_expiry_lag = std::max(statistics_.worst_expiry_lag, lag);
}

void Expirer::expire_some_overdue_keys() {
  const size_t count = std::min<size_t>(overdue_.size(), 256);
  expire(std::span(overdue_).last(count));
  overdue_.resize(overdue_.size() - count);
  if (overdue_.empty()) overdue_.shrink_to_fit();
}

}  // namespace miniredis
