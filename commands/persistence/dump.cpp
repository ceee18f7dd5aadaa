// DUMP and RESTORE.

#include <algorithm>

#include "commands/growth.hpp"
#include "commands/persistence/persistence_commands.hpp"
#include "config/settings.hpp"
#include "keyspace/core/table.hpp"
#include "keyspace/engine.hpp"
#include "keyspace/persistence/snapshot_settings.hpp"
#include "store/snapshot/dump_payload.hpp"
#include "store/snapshot/file_parser.hpp"

namespace miniredis {
namespace {

using namespace flag;

Status dump(Call& call) {
  const Slot slot = call.read(call.arg(1));
  Reply reply = call.reply();
  if (!slot.exists()) {
    reply.null();
    return {};
  }
  Pace::expect(Pace::work_for_bytes(slot.bytes()));
  const DumpPieces payload(slot.entry());
  const Aside aside(payload, Aside::Use::scratch);
  reply.begin_bulk(payload.size());
  for (const std::string_view piece : payload.pieces()) reply.raw_in_steps(piece);
  reply.end_bulk();
  return {};
}

struct RestoreOptions {
  bool replaces = false;
  bool ttl_is_absolute = false;
  std::optional<int64_t> idle_seconds;
  std::optional<int64_t> frequency;
};

Result<RestoreOptions> parse_restore_options(Call& call) {
  RestoreOptions options;
  for (Arguments args = call.args_from(4); args.more();) {
    if (args.take("REPLACE")) {
      options.replaces = true;
    } else if (args.take("ABSTTL")) {
      options.ttl_is_absolute = true;
    } else if (!options.frequency && args.take("IDLETIME", 1)) {
      const auto seconds = to_integer(args.next());
      if (!seconds) return seconds.error();
      if (*seconds < 0) return Status::error("ERR Invalid IDLETIME value, must be >= 0");
      options.idle_seconds = *seconds;
    } else if (!options.idle_seconds && args.take("FREQ", 1)) {
      const auto counter = to_integer(args.next());
      if (!counter) return counter.error();
      if (*counter < 0 || *counter > UINT8_MAX) {
        return Status::error("ERR Invalid FREQ value, must be >= 0 and <= 255");
      }
      options.frequency = *counter;
    } else {
      return errors::syntax;
    }
  }
  return options;
}

Result<Millis> parse_ttl(Call& call, bool is_absolute) {
  const auto ttl = call.integer(2);
  if (!ttl) return ttl.error();
  if (*ttl < 0) return Status::error("ERR Invalid TTL value, must be >= 0");
  if (*ttl == 0) return no_deadline;
  const int64_t start = is_absolute ? 0 : call.unix_now();
  return call.from_unix(start + std::min(*ttl, INT64_MAX - start));
}

Result<RestoredValue> decode(Call& call, std::string_view payload) {
  const auto records = payload_records(payload);
  if (!records) return bad_payload_footer;
  const Settings& settings = call.settings();
  try {
    return restore_value(*records, value_layouts(settings, call.hash_seed()),
                         settings.maxmemory > 0 ? settings.maxmemory : UINT64_MAX);
  } catch (const rdb::Error& error) {
    if (error.kind() == rdb::Error::Kind::too_large) return errors::out_of_memory;
    if (error.kind() == rdb::Error::Kind::malformed) return Status::error("ERR Bad data format");
    return call.fail(std::string("ERR Bad data format: ") + error.what());
  }
}

size_t growth(const Slot& slot, const RestoredValue& restored, bool has_deadline) {
  return restored.value ? growth_as_value(slot, *restored.value, has_deadline)
                        : slot.growth_as_string(restored.text.size(), has_deadline);
}

Status restore(Call& call) {
  const auto options = parse_restore_options(call);
  if (!options) return options.error();
  Slot slot = call.write(call.arg(1));
  if (slot.exists() && !options->replaces) {
    return Status::error("BUSYKEY Target key name already exists.");
  }
  const auto deadline = parse_ttl(call, options->ttl_is_absolute);
  if (!deadline) return deadline.error();
  Pace::expect(Pace::work_for_bytes(call.arg(3).size()));
  auto restored = decode(call, call.arg(3));
  if (!restored) return restored.error();

  const bool has_deadline = *deadline != no_deadline;
  const bool is_past = has_deadline && *deadline <= call.now();
  const Status room =
      is_past ? Status{} : call.reserve(slot, growth(slot, *restored, has_deadline));
  if (!room || is_past) call.store().graveyard().bury(std::move(restored->value));
  if (!room) return room;
  if (restored->mended_fault != nullptr) {
    call.engine().host().log(LogLevel::notice,
                             rdb::mend_notice(slot.key(), restored->mended_fault));
  }

  if (is_past) {
    slot.erase();
  } else {
    constexpr Change change = Change::generic("restore");
    restored->value ? slot.set(std::move(restored->value), *deadline, change)
                    : slot.set_string(restored->text, *deadline, change);
    if (const auto seconds = options->idle_seconds) {
      slot.set_idle_seconds(static_cast<uint32_t>(std::min<int64_t>(*seconds, UINT32_MAX)));
    }
    if (options->frequency) slot.set_frequency(static_cast<uint8_t>(*options->frequency));
  }
  call.reply().ok();
  return {};
}

constexpr Command dump_rows[] = {
    {.name = "dump",
     .arity = exactly(2),
     .keys = key_at(1),
     .flags = reads,
     .run = dump,
     .usage = "key",
     .summary = "Returns a key's value as a payload for RESTORE.",
     .tips = tip::random},
    {.name = "restore",
     .arity = at_least(4),
     .keys = key_at(1),
     .key_use = {use::overwrite},
     .flags = writes | grows | sizes_itself | whole_values,
     .run = restore,
     .usage = "key ttl serialized-value [REPLACE] [ABSTTL] [IDLETIME seconds] [FREQ frequency]",
     .summary = "Creates a key from a payload that DUMP made.",
     .categories = "keyspace dangerous"},
};

}  // namespace

void add_dump_commands(CommandTable& table) { table.add("generic", dump_rows); }

}  // namespace miniredis
