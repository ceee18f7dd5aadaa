#include "commands/server/memory_use.hpp"

#include "keyspace/core/policies.hpp"
#include "keyspace/engine.hpp"
#include "store/block_heap.hpp"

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
  const BlockHeap::Usage blocks = BlockHeap::instance().usage();
  const size_t active = cells.live_bytes() + cells.slack_bytes() + blocks.resident_bytes;
  all.allocated += cells.live_bytes() + blocks.live_bytes;
  all.active += active;
  all.resident += active + blocks.spare_bytes;
  return all;
}

}  // namespace miniredis
