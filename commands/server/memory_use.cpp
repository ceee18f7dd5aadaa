#include "commands/server/memory_use.hpp"

#include "keyspace/core/policies.hpp"
#include "keyspace/engine.hpp"

namespace miniredis {

MemoryUse measure_memory(Engine& engine, const ActorsReport& report) {
  const Store& store = engine.store();
  const size_t tables = report.history_bytes + report.deadline_bytes;
  MemoryUse use{.used = store.used_bytes() + tables};
  use.peak = std::max(use.used, engine.peak_bytes() + tables);
  NamespaceId name_space = 0;
  for (const NamespaceHoldings& holdings : store.entries().namespaces()) {
    const Policy policy = policy_of(policy_setting_of(engine.settings(), name_space++));
    use.dataset += holdings.total().bytes;
    use.evictable += Budget::evictable(holdings, policy).bytes;
  }
  for (int db = 0; db < store.database_count(); ++db) use.keys += store.size(db);
  return use;
}

AllocatorStats measure_allocators(const Store& store) {
  AllocatorStats all = allocator_stats();
  const Pages& cells = store.entries().pages();
  all.allocated += cells.live_bytes();
  all.active += cells.live_bytes() + cells.slack_bytes();
  all.resident += cells.live_bytes() + cells.slack_bytes();
  return all;
}

}  // namespace miniredis
