#include <cmath>

#include "commands/growth.hpp"
#include "commands/hashes/hash_commands.hpp"
#include "keyspace/core/table.hpp"

namespace miniredis {
namespace {

using namespace flag;

/// How many of the fields were new.
Result<size_t> store_pairs(Call& call) {
  if (call.size() % 2 != 0) return call.wrong_arity();
  Slot slot = call.write(call.arg(1));
  if (!slot.fits<Hash>()) return errors::wrong_type;
  if (const Status room = reserve_for_arguments(call, slot); !room) return room;
  const HashLayout layout = hash_layout(call);
  auto hash = slot.edit<Hash>();
  const size_t size_before = hash->size();
  for (size_t i = 2; i < call.size(); i += 2) hash->set(call.arg(i), call.arg(i + 1), layout);
  hash.changed("hset");
  return hash->size() - size_before;
}

Status hset(Call& call) {
  const auto added = store_pairs(call);
  if (added) call.reply().count(*added);
  return added.error();
}

Status hmset(Call& call) {
  call.reply().ok();
  return store_pairs(call).error();
}

/// Sets the field that the command names.
Status store_field(Call& call, Slot& slot, std::string_view value, std::string_view event) {
  if (const Status room = reserve_for_arguments(call, slot); !room) return room;
  auto hash = slot.edit<Hash>();
  hash->set(call.arg(2), value, hash_layout(call));
  hash.changed(event);
  return {};
}

Status hsetnx(Call& call) {
  Slot slot = call.write(call.arg(1));
  if (!slot.fits<Hash>()) return errors::wrong_type;
  const bool is_new = !hash_field(slot, call.arg(2));
  call.reply().flag(is_new);
  return is_new ? store_field(call, slot, call.arg(3), "hset") : Status{};
}

Status hincrby(Call& call) {
  const auto increment = call.integer(3);
  if (!increment) return increment.error();
  Slot slot = call.write(call.arg(1));
  if (!slot.fits<Hash>()) return errors::wrong_type;
  const PackedItem old = hash_field(slot, call.arg(2)).value_or(PackedItem(0));
  if (!old.is_integer()) return Status::error("ERR hash value is not an integer");
  int64_t sum = 0;
  if (__builtin_add_overflow(old.integer(), *increment, &sum)) return errors::overflow;
  call.reply().integer(sum);
  return store_field(call, slot, NumberText(sum).view(), "hincrby");
}

Status hincrbyfloat(Call& call) {
  const auto increment = parse_long_double(call.arg(3));
  if (!increment) return errors::not_a_float;
  if (!std::isfinite(*increment)) return Status::error("ERR value is NaN or Infinity");
  Slot slot = call.write(call.arg(1));
  if (!slot.fits<Hash>()) return errors::wrong_type;
  const auto old = parse_long_double(hash_field(slot, call.arg(2)).value_or(PackedItem(0)).text());
  if (!old) return Status::error("ERR hash value is not a float");
  if (!std::isfinite(*old + *increment)) return errors::not_finite;
  const std::string sum = plain_decimal(*old + *increment);
  call.reply().bulk(sum);
  return store_field(call, slot, sum, "hincrbyfloat");
}

Status hdel(Call& call) {
  Slot slot = call.write(call.arg(1));
  if (!slot.fits<Hash>()) return errors::wrong_type;
  size_t removed = 0;
  if (slot.exists()) {
    auto hash = slot.edit<Hash>();
    for (const std::string_view field : call.words().subspan(2)) {
      if (hash->erase(field)) ++removed;
    }
    hash.changed_if(removed > 0, "hdel");
  }
  call.reply().count(removed);
  return {};
}

constexpr Command writes_rows[] = {
    {.name = "hset",
     .arity = at_least(4),
     .keys = key_at(1),
     .key_use = {use::update},
     .flags = writes | grows | sizes_itself | fast,
     .run = hset,
     .usage = "key field value [field value ...]",
     .summary = "Sets fields of a hash, and returns how many were new."},
    {.name = "hmset",
     .arity = at_least(4),
     .keys = key_at(1),
     .key_use = {use::update},
     .flags = writes | grows | sizes_itself | fast,
     .run = hmset,
     .usage = "key field value [field value ...]",
     .summary = "Sets fields of a hash."},
    {.name = "hsetnx",
     .arity = exactly(4),
     .keys = key_at(1),
     .key_use = {use::insert},
     .flags = writes | grows | sizes_itself | fast,
     .run = hsetnx,
     .usage = "key field value",
     .summary = "Sets a field if it is missing."},
    {.name = "hincrby",
     .arity = exactly(4),
     .keys = key_at(1),
     .flags = writes | grows | sizes_itself | fast,
     .run = hincrby,
     .usage = "key field increment",
     .summary = "Adds an integer to a field's value."},
    {.name = "hincrbyfloat",
     .arity = exactly(4),
     .keys = key_at(1),
     .flags = writes | grows | sizes_itself | fast,
     .run = hincrbyfloat,
     .usage = "key field increment",
     .summary = "Adds a decimal number to a field's value."},
    {.name = "hdel",
     .arity = at_least(3),
     .keys = key_at(1),
     .key_use = {use::trim},
     .flags = writes | fast,
     .run = hdel,
     .usage = "key field [field ...]",
     .summary = "Removes fields from a hash."},
};

}  // namespace

void add_hash_write_commands(CommandTable& table) { table.add("hash", writes_rows); }

}  // namespace miniredis
