#include "keyspace/core/expirer.hpp"

#include <algorithm>

#include "keyspace/core/clients.hpp"
#include "keyspace/core/statistics.hpp"
#include "store/store.hpp"

namespace miniredis {

bool Expirer::awaits_listener() const {
  if (listeners_behind_.empty()) return false;
  // Keys that are removed in other ways leave their handles here, so the list needs a bound.
  size_t expiring_keys = 0;
  for (const NamespaceHoldings& held : store_.entries().namespaces())
    expiring_keys += held.expiring.keys;
  return overdue_.size() <= 2 * expiring_keys &&
         std::ranges::any_of(listeners_behind_,
                             [this](ClientId id) { return clients_.is_reader_behind(id); });
}

void Expirer::expire(std::span<const Handle> due) {
  if (due.empty()) return;
  if (pause_.is_on() || awaits_listener()) {
    overdue_.insert(overdue_.end(), due.begin(), due.end());
  } else {
    remove(due);
  }
}

void Expirer::remove(std::span<const Handle> due) {
  const Millis lag = store_.expire(due);
  listeners_behind_ = clients_.readers_behind();
  if (lag == 0) return;
  statistics_.last_expiry_lag = lag;
  statistics_.worst_expiry_lag = std::max(statistics_.worst_expiry_lag, lag);
}

void Expirer::expire_some_overdue_keys() {
  const size_t count = std::min<size_t>(overdue_.size(), 256);
  remove(std::span(overdue_).last(count));
  overdue_.resize(overdue_.size() - count);
  if (overdue_.empty()) overdue_.shrink_to_fit();
}

}  // namespace miniredis
