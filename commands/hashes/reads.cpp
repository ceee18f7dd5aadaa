#include "commands/hashes/hash_commands.hpp"
#include "commands/random_picks.hpp"
#include "commands/scanning.hpp"
#include "keyspace/core/table.hpp"

namespace miniredis {
namespace {

using namespace flag;

size_t size_of(const Slot& slot) { return slot.exists() ? slot.as<Hash>()->size() : 0; }

void write_value(Reply reply, const std::optional<PackedItem>& value) {
  value ? reply.element(value->text()) : reply.null();
}

Status hget(Call& call) {
  const Slot slot = call.read(call.arg(1));
  if (!slot.fits<Hash>()) return errors::wrong_type;
  write_value(call.reply(), hash_field(slot, call.arg(2)));
  return {};
}

Status hmget(Call& call) {
  const Slot slot = call.read(call.arg(1));
  if (!slot.fits<Hash>()) return errors::wrong_type;
  const Words fields = call.words().subspan(2);
  Reply reply = call.reply();
  reply.array(fields.size());
  for (const std::string_view field : fields) write_value(reply, hash_field(slot, field));
  return {};
}

Status hexists(Call& call) {
  const Slot slot = call.read(call.arg(1));
  if (!slot.fits<Hash>()) return errors::wrong_type;
  call.reply().flag(hash_field(slot, call.arg(2)).has_value());
  return {};
}

Status hstrlen(Call& call) {
  const Slot slot = call.read(call.arg(1));
  if (!slot.fits<Hash>()) return errors::wrong_type;
  const auto value = hash_field(slot, call.arg(2));
  call.reply().count(value ? value->text().size() : 0);
  return {};
}

Status hlen(Call& call) {
  const Slot slot = call.read(call.arg(1));
  if (!slot.fits<Hash>()) return errors::wrong_type;
  call.reply().count(size_of(slot));
  return {};
}

enum class Shown : uint8_t { fields, values, both };

auto pair_writer(Reply reply, Shown shown) {
  return [=](std::string_view field, std::string_view value) mutable {
    if (shown != Shown::values) reply.element(field);
    if (shown != Shown::fields) reply.element(value);
  };
}

template <Shown shown>
Status list_all(Call& call) {
  const Slot slot = call.read(call.arg(1));
  if (!slot.fits<Hash>()) return errors::wrong_type;
  Reply reply = call.reply();
  Pace::expect(size_of(slot));
  shown == Shown::both ? reply.map(size_of(slot)) : reply.array(size_of(slot));
  if (slot.exists()) slot.as<Hash>()->for_each(pair_writer(reply, shown));
  return {};
}

Status hrandfield(Call& call) {
  const bool has_count = call.size() > 2;
  const auto picks = has_count ? parse_random_picks(call, "WITHVALUES") : RandomPicks();
  if (!picks) return picks.error();
  const Slot slot = call.read(call.arg(1));
  if (!slot.fits<Hash>()) return errors::wrong_type;
  const auto hash = slot.as<Hash>();
  if (hash == nullptr) {
    has_count ? call.reply().array(0) : call.reply().null();
    return {};
  }
  auto write_pair = pair_writer(call.reply(), picks->with_values ? Shown::both : Shown::fields);
  const auto draw = [&] { return hash->random_member(call.random()); };
  const auto write = [&](MemberRef member) { hash->visit_member(member, write_pair); };
  if (has_count) {
    return reply_random_picks(
        call, *picks, *hash, draw, [&] { return hash->members(); }, write);
  }
  write(draw());
  return {};
}

Status hscan(Call& call) {
  return scan_collection<Hash>(call, [](const Hash& hash, uint64_t cursor, ScanPage& page) {
    return hash.scan(
        cursor, [&](std::string_view field, std::string_view value) { page.add(field, value); });
  });
}

constexpr Command reads_rows[] = {
    {.name = "hget",
     .arity = exactly(3),
     .keys = key_at(1),
     .flags = reads | fast,
     .run = hget,
     .usage = "key field",
     .summary = "Returns a field's value."},
    {.name = "hmget",
     .arity = at_least(3),
     .keys = key_at(1),
     .flags = reads | fast,
     .run = hmget,
     .usage = "key field [field ...]",
     .summary = "Returns the values of several fields."},
    {.name = "hexists",
     .arity = exactly(3),
     .keys = key_at(1),
     .key_use = {use::inspect},
     .flags = reads | fast,
     .run = hexists,
     .usage = "key field",
     .summary = "Says whether a hash has a field."},
    {.name = "hstrlen",
     .arity = exactly(3),
     .keys = key_at(1),
     .key_use = {use::inspect},
     .flags = reads | fast,
     .run = hstrlen,
     .usage = "key field",
     .summary = "Returns the length of a field's value."},
    {.name = "hlen",
     .arity = exactly(2),
     .keys = key_at(1),
     .key_use = {use::inspect},
     .flags = reads | fast,
     .run = hlen,
     .usage = "key",
     .summary = "Returns how many fields a hash has."},
    {.name = "hkeys",
     .arity = exactly(2),
     .keys = key_at(1),
     .flags = reads,
     .run = list_all<Shown::fields>,
     .usage = "key",
     .summary = "Returns a hash's fields.",
     .tips = tip::unordered},
    {.name = "hvals",
     .arity = exactly(2),
     .keys = key_at(1),
     .flags = reads,
     .run = list_all<Shown::values>,
     .usage = "key",
     .summary = "Returns a hash's values.",
     .tips = tip::unordered},
    {.name = "hgetall",
     .arity = exactly(2),
     .keys = key_at(1),
     .flags = reads,
     .run = list_all<Shown::both>,
     .usage = "key",
     .summary = "Returns a hash's fields with their values.",
     .tips = tip::unordered},
    {.name = "hrandfield",
     .arity = at_least(2),
     .keys = key_at(1),
     .flags = reads,
     .run = hrandfield,
     .usage = "key [count [WITHVALUES]]",
     .summary = "Returns fields picked at random.",
     .tips = tip::random},
    {.name = "hscan",
     .arity = at_least(3),
     .keys = key_at(1),
     .flags = reads,
     .run = hscan,
     .usage = "key cursor [MATCH pattern] [COUNT count]",
     .summary = "Goes through a hash a few fields at a time.",
     .tips = tip::random},
};

}  // namespace

void add_hash_read_commands(CommandTable& table) { table.add("hash", reads_rows); }

}  // namespace miniredis
