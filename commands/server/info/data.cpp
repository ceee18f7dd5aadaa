// The sections about the data and the memory that it takes.

#include <fmt/core.h>
#include <unistd.h>

#include "commands/server/info/sections.hpp"
#include "commands/server/memory_use.hpp"
#include "keyspace/compression/compression.hpp"
#include "keyspace/core/policies.hpp"
#include "keyspace/engine.hpp"
#include "keyspace/scripting/scripting.hpp"
#include "store/allocator.hpp"

namespace miniredis {
namespace {

/// Job queues refuse to run unless this is noeviction, so it follows the caller's database.
MaxmemoryPolicy policy_of_database(Engine& engine, int db) {
  return policy_setting_of(engine.settings(), engine.store().namespaces().namespace_of(db, ""));
}

std::string percentage(size_t part, size_t whole) {
  return fmt::format("{:.2f}%", 100 * ratio_of(part, whole));
}

int64_t difference(size_t from, size_t less) { return static_cast<int64_t>(from - less); }

void write_allocator_fields(InfoText& info) {
  const AllocatorStats heap = measure_allocators(info.engine().store());
  info.field("mem_allocator", allocator_name());
  info.field("allocator_allocated", heap.allocated);
  info.field("allocator_active", heap.active);
  info.field("allocator_resident", heap.resident);
  info.decimal("allocator_frag_ratio", ratio_of(heap.active, heap.allocated));
  info.field("allocator_frag_bytes", difference(heap.active, heap.allocated));
  info.decimal("allocator_rss_ratio", ratio_of(heap.resident, heap.active));
  info.field("allocator_rss_bytes", difference(heap.resident, heap.active));
}

void write_script_fields(InfoText& info) {
  const ScriptCache& scripts = info.engine().scripting().scripts();
  const FunctionLibraries& libraries = info.engine().scripting().libraries();
  info.size("used_memory_lua", scripts.lua_bytes());
  info.field("used_memory_vm_eval", scripts.lua_bytes());
  info.field("used_memory_scripts_eval", scripts.index_bytes());
  info.field("number_of_cached_scripts", scripts.size());
  info.field("number_of_functions", libraries.function_count());
  info.field("number_of_libraries", libraries.all().size());
  info.field("used_memory_vm_functions", libraries.lua_bytes());
  info.size("used_memory_vm_total", scripts.lua_bytes() + libraries.lua_bytes());
  info.field("used_memory_functions", libraries.code_bytes());
  info.size("used_memory_scripts", scripts.index_bytes() + libraries.code_bytes());
}

}  // namespace

void write_memory_section(InfoText& info) {
  Engine& engine = info.engine();
  Store& store = engine.store();
  const ActorsReport& report = info.report();
  const MemoryUse use = measure_memory(engine, report);
  const size_t resident = resident_bytes();
  info.size("used_memory", use.used);
  info.size("used_memory_rss", resident);
  info.size("used_memory_peak", use.peak);
  info.field("used_memory_peak_perc", percentage(use.used, use.peak));
  info.field("used_memory_overhead", use.overhead());
  info.field("used_memory_dataset", use.dataset);
  info.field("used_memory_dataset_perc", percentage(use.dataset, use.used));
  info.field("used_memory_unevictable", use.used - use.evictable);
  info.size("total_system_memory", sysconf(_SC_PHYS_PAGES) * sysconf(_SC_PAGESIZE));
  write_script_fields(info);
  info.size("maxmemory", engine.settings().maxmemory);
  info.field("maxmemory_policy", name_of(policy_of_database(engine, info.db())));
  info.decimal("mem_fragmentation_ratio", ratio_of(resident, use.used));
  info.field("mem_fragmentation_bytes", difference(resident, use.used));
  // Client buffers are outside used_memory, so maxmemory counts all of it.
  info.field("mem_not_counted_for_evict", 0);
  info.field("mem_clients_normal", engine.client_bytes());
  info.field("mem_index", store.entries().index_bytes());
  info.field("mem_access_history", report.history_bytes);
  info.field("mem_deadlines", report.deadline_bytes);
  info.field("mem_page_slack", engine.compactor().slack_bytes());
  info.field("pages_compacted", engine.compactor().packed_pages());
  write_allocator_fields(info);
  info.field("active_defrag_running", engine.compactor().has_work() ? 1 : 0);
  info.field("lazyfree_pending_objects", store.graveyard().pending_objects());
  info.field("lazyfreed_objects", store.graveyard().freed_objects());
}

void write_compression_section(InfoText& info) {
  Engine& engine = info.engine();
  const Entries& entries = engine.store().entries();
  const Dictionaries::Totals& totals = entries.dictionaries().totals();
  size_t keys = 0;
  for (const NamespaceHoldings& name_space : entries.namespaces()) keys += name_space.total().keys;
  info.field("compressed_values", totals.values);
  info.field("compressed_values_perc", percentage(totals.values, keys));
  info.field("compression_saved_bytes", difference(totals.plain_bytes, totals.compressed_bytes));
  info.decimal("compression_ratio", ratio_of(totals.plain_bytes, totals.compressed_bytes));
  info.field("compression_dictionaries", entries.dictionaries().count());
  info.field("mem_compression", engine.compression().bytes());
  const Statistics& statistics = engine.statistics();
  info.field("compression_cpu_seconds",
             fmt::format("{:.6f}", static_cast<double>(statistics.compression_nanos) / 1e9));
  info.field("total_dictionaries_trained", statistics.dictionaries_trained);
  info.field("total_compressed_reads", statistics.compressed_reads);
}

void write_namespaces_section(InfoText& info) {
  const Settings& settings = info.engine().settings();
  const Store& store = info.engine().store();
  for (size_t name_space = 0; name_space < store.namespaces().count(); ++name_space) {
    const NamespaceSettings* own = name_space == 0 ? nullptr : &settings.namespaces[name_space - 1];
    const Tally held = store.entries().namespaces()[name_space].total();
    const NamespaceStatistics& counts = store.statistics()[name_space];
    info.field(fmt::format("namespace_{}", own != nullptr ? own->name : "default"),
               fmt::format("keys={},bytes={},hits={},misses={},evictions={},expired={},"
                           "maxmemory={},maxmemory_policy={}",
                           held.keys, held.bytes, counts.hits, counts.misses, counts.evicted,
                           counts.expired, own != nullptr ? own->maxmemory : 0,
                           name_of(policy_setting_of(settings, name_space))));
  }
}

void write_keyspace_section(InfoText& info) {
  const Store& store = info.engine().store();
  for (int db = 0; db < store.database_count(); ++db) {
    const DatabaseSummary summary = store.summary(db);
    if (summary.keys == 0) continue;
    info.field(fmt::format("db{}", db), fmt::format("keys={},expires={},avg_ttl={}", summary.keys,
                                                    summary.expiring_keys, summary.mean_ttl));
  }
}

}  // namespace miniredis
