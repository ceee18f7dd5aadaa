#include "store/types/hyperloglog.hpp"

#include "commands/families.hpp"
#include "config/settings.hpp"
#include "keyspace/core/call.hpp"
#include "keyspace/core/table.hpp"

namespace miniredis {
namespace {

using namespace flag;

constexpr Status corrupt = Status::error("INVALIDOBJ Corrupted HLL object detected");
constexpr Change added = Change::to_string("pfadd");

/// Empty if the key is missing.
Result<std::string_view> sketch_in(const Slot& slot) {
  if (!slot.fits<String>()) return errors::wrong_type;
  const auto bytes = slot.string();
  if (!bytes || hll::is_sketch(*bytes)) return bytes.value_or("");
  return Status::error("WRONGTYPE Key is not a valid HyperLogLog string value.");
}

std::string copy_or_create(std::string_view sketch) {
  return sketch.empty() ? hll::empty_sketch() : std::string(sketch);
}

Status store_sketch(Call& call, Slot& slot, std::string& sketch) {
  const Millis deadline = slot.deadline();
  if (const Status room = call.reserve_string(slot, sketch.size(), deadline); !room) return room;
  hll::set_cached_count(sketch, std::nullopt);
  slot.set_string(sketch, deadline, added);
  return {};
}

/// A dense sketch keeps its size and cannot be corrupt, so it is changed where it lies.
Result<bool> add_in_place(Slot& slot, Words elements) {
  std::span<char> writable;
  for (const std::string_view element : elements) {
    const hll::Observation seen = hll::observe(element);
    if (hll::dense_register(slot.entry().string(), seen.index) >= seen.rank) continue;
    if (writable.empty()) writable = slot.edit_string(hll::dense_bytes, added);
    hll::set_dense_register(writable, seen.index, seen.rank);
    hll::set_cached_count(writable, std::nullopt);
  }
  return !writable.empty();
}

Result<bool> add_to_copy(Call& call, Slot& slot, std::string sketch, Words elements) {
  const size_t max_sparse_bytes = call.settings().hll_sparse_max_bytes;
  bool has_changed = !slot.exists();
  for (const std::string_view element : elements) {
    const hll::Outcome outcome = hll::raise(sketch, hll::observe(element), max_sparse_bytes);
    if (outcome == hll::Outcome::corrupt) return corrupt;
    has_changed |= outcome == hll::Outcome::raised;
  }
  if (!has_changed) return false;
  if (const Status stored = store_sketch(call, slot, sketch); !stored) return stored;
  return true;
}

Status pfadd(Call& call) {
  Slot slot = call.write(call.arg(1));
  const auto sketch = sketch_in(slot);
  if (!sketch) return sketch.error();
  const Words elements = call.words().subspan(2);
  const auto has_changed = slot.exists() && hll::is_dense(*sketch)
                               ? add_in_place(slot, elements)
                               : add_to_copy(call, slot, copy_or_create(*sketch), elements);
  if (!has_changed) return has_changed.error();
  call.reply().flag(*has_changed);
  return {};
}

std::optional<NetGrowth> growth_of_sketch(const Call& call) {
  const auto sketch = sketch_in(call.look(call.arg(1)));
  const bool is_dense = sketch && !sketch->empty() && hll::is_dense(*sketch);
  return is_dense ? std::optional(NetGrowth()) : std::nullopt;
}

struct Union {
  hll::Registers registers{};
  bool has_dense_part = false;
};

Status merge_all_keys(const Call& call, Union& all) {
  for (const std::string_view key : call.words().subspan(1)) {
    const auto sketch = sketch_in(call.read(key));
    if (!sketch) return sketch.error();
    if (sketch->empty()) continue;
    if (!hll::merge_into(all.registers, *sketch)) return corrupt;
    all.has_dense_part |= hll::is_dense(*sketch);
  }
  return {};
}

Result<uint64_t> count_union(const Call& call) {
  Union all;
  if (const Status merged = merge_all_keys(call, all); !merged) return merged;
  return hll::estimate(all.registers);
}

/// The count is kept in the sketch's header until the next change.
Result<uint64_t> count_one(const Call& call) {
  Slot slot = call.read(call.arg(1));
  const auto sketch = sketch_in(slot);
  if (!sketch) return sketch.error();
  if (!slot.exists()) return 0;
  if (const auto count = hll::cached_count(*sketch)) return *count;
  hll::Registers registers{};
  if (!hll::merge_into(registers, *sketch)) return corrupt;
  const uint64_t count = hll::estimate(registers);
  hll::set_cached_count(slot.edit_string(sketch->size(), Change::unannounced()), count);
  return count;
}

Status pfcount(Call& call) {
  const auto count = call.size() == 2 ? count_one(call) : count_union(call);
  if (!count) return count.error();
  call.reply().count(*count);
  return {};
}

Status pfmerge(Call& call) {
  Union all;
  if (const Status merged = merge_all_keys(call, all); !merged) return merged;
  // The target is one of the keys just merged, so it is sound.
  Slot target = call.look(call.arg(1));
  std::string sketch = copy_or_create(target.string().value_or(""));
  if (all.has_dense_part) hll::make_dense(sketch);
  const size_t max_sparse_bytes = call.settings().hll_sparse_max_bytes;
  for (size_t index = 0; index < hll::register_count; ++index) {
    if (const uint8_t rank = all.registers[index]; rank > 0) {
      hll::raise(sketch, {index, rank}, max_sparse_bytes);
    }
  }
  if (const Status stored = store_sketch(call, target, sketch); !stored) return stored;
  call.reply().ok();
  return {};
}

constexpr Command hyperloglog_rows[] = {
    {.name = "pfadd",
     .arity = at_least(2),
     .keys = key_at(1),
     .key_use = {use::insert},
     .flags = writes | grows | sizes_itself | fast,
     .room = replacing(growth_of_sketch),
     .run = pfadd,
     .usage = "key [element ...]",
     .summary = "Adds elements to a HyperLogLog."},
    {.name = "pfcount",
     .arity = at_least(2),
     .keys = keys_between(1, -1),
     .key_use = {use::read_and_cache},
     .flags = reads | may_write,
     .run = pfcount,
     .usage = "key [key ...]",
     .summary = "Estimates the number of distinct elements in HyperLogLogs."},
    {.name = "pfmerge",
     .arity = at_least(2),
     .keys = keys_between(1, -1),
     .key_use = {use::read_and_insert, use::read},
     .flags = writes | grows | sizes_itself,
     .room = replacing(growth_of_sketch),
     .run = pfmerge,
     .usage = "destkey [sourcekey ...]",
     .summary = "Merges HyperLogLogs into one."},
};

}  // namespace

void add_hyperloglog_commands(CommandTable& table) { table.add("hyperloglog", hyperloglog_rows); }

}  // namespace miniredis
