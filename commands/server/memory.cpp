#include <fmt/core.h>

#include "commands/server/memory_use.hpp"
#include "commands/server/server_commands.hpp"
#include "keyspace/engine.hpp"
#include "store/allocator.hpp"

namespace miniredis {
namespace {

/// Sizes are kept exactly, so SAMPLES is checked and then not needed.
Status usage(Call& call) {
  for (Arguments args = call.args_from(3); args.more();) {
    if (!args.take("SAMPLES", 1)) return errors::syntax;
    const auto samples = to_integer(args.next());
    if (!samples) return samples.error();
    if (*samples < 0) return errors::syntax;
  }
  const Slot slot = call.look(call.arg(2));
  slot.exists() ? call.reply().count(slot.bytes()) : call.reply().null();
  return {};
}

/// A map whose length is known last.
class Fields {
 public:
  explicit Fields(Reply reply) : reply_(reply), start_(reply.mark()) {}

  Reply add(std::string_view name) {
    ++count_;
    reply_.bulk(name);
    return reply_;
  }
  void finish() { reply_.map_at(start_, count_); }

 private:
  Reply reply_;
  Reply::Mark start_;
  size_t count_ = 0;
};

Status stats(Call& call) {
  Engine& engine = call.engine();
  const ActorsReport report = engine.host().report();
  const MemoryUse use = measure_memory(engine, report);
  Fields fields(call.reply());
  fields.add("peak.allocated").count(use.peak);
  fields.add("total.allocated").count(use.used);
  fields.add("clients.normal").count(engine.client_bytes());
  for (int db = 0; db < call.store().database_count(); ++db) {
    const DatabaseSummary summary = call.store().summary(db);
    if (summary.keys == 0) continue;
    Fields database(fields.add(fmt::format("db.{}", db)));
    database.add("overhead.hashtable.main").count(summary.index_bytes);
    database.finish();
  }
  fields.add("overhead.access-history").count(report.history_bytes);
  fields.add("overhead.deadlines").count(report.deadline_bytes);
  fields.add("overhead.total").count(use.overhead());
  fields.add("keys.count").count(use.keys);
  fields.add("keys.bytes-per-key").count(use.keys == 0 ? 0 : use.used / use.keys);
  fields.add("dataset.bytes").count(use.dataset);
  fields.add("dataset.percentage").real(100 * ratio_of(use.dataset, use.used));
  fields.add("peak.percentage").real(100 * ratio_of(use.used, use.peak));
  fields.add("pages.slack").count(call.engine().compactor().slack_bytes());
  const AllocatorStats heap = measure_allocators(call.store());
  fields.add("allocator.allocated").count(heap.allocated);
  fields.add("allocator.active").count(heap.active);
  fields.add("allocator.resident").count(heap.resident);
  const size_t resident = resident_bytes();
  fields.add("fragmentation").real(ratio_of(resident, use.used));
  fields.add("fragmentation.bytes").integer(static_cast<int64_t>(resident - use.used));
  fields.finish();
  return {};
}

Status purge(Call& call) {
  purge_allocator();
  call.reply().ok();
  return {};
}

/// A recount holds up every client, so it is made only while that is brief.
std::string recount(const Store& store, size_t keys) {
  constexpr size_t most_keys = 200'000;
  if (keys > most_keys) return fmt::format("More than {} keys are not recounted.\n", most_keys);
  return store.entries().accounts_are_right()
             ? "A recount of every key agrees with these figures.\n"
             : "A recount of every key DISAGREES with these figures. This is a bug.\n";
}

Status memory_doctor(Call& call) {
  Engine& engine = call.engine();
  const MemoryUse use = measure_memory(engine, engine.host().report());
  const uint64_t limit = call.settings().maxmemory;
  std::string text = fmt::format("{} keys take {} bytes, and their indexes and tables {} more.\n",
                                 use.keys, use.dataset, use.overhead());
  text += limit == 0 ? "maxmemory is 0, so the server may grow until the machine runs out.\n"
                     : fmt::format("That is {:.0f}% of maxmemory. Eviction could free {} bytes.\n",
                                   100 * ratio_of(use.used, limit), use.evictable);
  text += fmt::format(
      "The process has {} bytes resident. Client buffers hold {}, and holes between keys {}.\n",
      resident_bytes(), engine.client_bytes(), engine.compactor().slack_bytes());
  text += recount(call.store(), use.keys);
  call.reply().verbatim(text);
  return {};
}

constexpr Command memory_subcommands[] = {
    {.name = "usage",
     .arity = at_least(3),
     .keys = key_at(2),
     .key_use = {use::inspect},
     .flags = flag::reads,
     .run = usage,
     .usage = "key [SAMPLES count]",
     .summary = "Returns the bytes that a key and its value take."},
    {.name = "stats",
     .arity = exactly(2),
     .run = stats,
     .summary = "Returns where the memory has gone, in figures.",
     .tips = tip::report_by_shard},
    {.name = "doctor",
     .arity = exactly(2),
     .run = memory_doctor,
     .summary = "Says where the memory has gone, in words.",
     .tips = tip::report_by_shard},
    {.name = "purge",
     .arity = exactly(2),
     .run = purge,
     .summary = "Returns the allocator's free pages to the system.",
     .tips = tip::on_all_shards},
    help_row,
};

constexpr Command memory_rows[] = {
    {.name = "memory",
     .arity = at_least(2),
     .summary = "Inspects the use of memory.",
     .subcommands = memory_subcommands},
};

}  // namespace

void add_memory_commands(CommandTable& table) { table.add("server", memory_rows); }

}  // namespace miniredis
