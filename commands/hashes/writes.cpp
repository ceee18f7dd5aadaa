#include <algorithm>
#include <array>
#include <cmath>
#include <unordered_set>

#include "commands/growth.hpp"
#include "commands/hashes/hash_commands.hpp"
#include "keyspace/core/admission.hpp"
#include "keyspace/core/table.hpp"
#include "store/allocator.hpp"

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
  const Words fields = call.words().subspan(2);
  bool may_change = slot.exists();
  if (slot.is_compressed()) {
    may_change = std::ranges::any_of(
        fields, [&](std::string_view field) { return hash_field(slot, field).has_value(); });
    if (const Status room = may_change ? call.reserve(slot, slot.growth_if_expanded()) : Status{};
        !room)
      return room;
  }
  size_t removed = 0;
  if (may_change) {
    auto hash = slot.edit<Hash>();
    for (const std::string_view field : fields) {
      if (hash->erase(field)) ++removed;
    }
    hash.changed_if(removed > 0, "hdel");
  }
  call.reply().count(removed);
  return {};
}

/// For fields and values in turn. Nothing if some value is longer, and the others do not make up.
std::optional<NetGrowth> growth_as_fields(const Slot& slot, Words pairs) {
  if (!slot.exists() || !slot.fits<Hash>()) return std::nullopt;
  NetGrowth growth;
  bool is_longer = false;
  std::unordered_set<std::string_view> replaced;
  for (size_t i = 0; i + 1 < pairs.size(); i += 2) {
    const std::string_view value = pairs[i + 1];
    const auto old = hash_field(slot, pairs[i]);
    const size_t old_size = old ? old->text().size() : 0;
    if (!old || value.size() > old_size) {
      is_longer = true;
      growth.add(slot.name_space(),
                 allocated_size(pairs[i].size() + value.size() + Admission::guess_for_key));
      continue;
    }
    // Text may take more than an integer of its length, and less only where the hash is packed.
    const size_t packed = PackedItem(value).packed_length();
    if (packed > old->packed_length()) {
      growth.add(slot.name_space(), packed, old->packed_length());
    } else if (replaced.insert(pairs[i]).second) {
      growth.add(slot.name_space(), value.size(), old_size);
    }
  }
  if (is_longer && growth.total > 0) return std::nullopt;
  growth.add(slot.name_space(), slot.growth_if_expanded());
  return growth;
}

std::optional<NetGrowth> growth_of_hdel(const Call& call) {
  const Slot slot = call.look(call.arg(1));
  return NetGrowth(slot.name_space(), slot.growth_if_expanded());
}

std::optional<NetGrowth> growth_of_hset(const Call& call) {
  return growth_as_fields(call.look(call.arg(1)), call.words().subspan(2));
}

std::optional<NetGrowth> growth_of_hsetnx(const Call& call) {
  const Slot slot = call.look(call.arg(1));
  if (!slot.fits<Hash>() || !hash_field(slot, call.arg(2))) return std::nullopt;
  return NetGrowth();
}

std::optional<NetGrowth> growth_of_hincrby(const Call& call) {
  const Slot slot = call.look(call.arg(1));
  const auto old = slot.fits<Hash>() ? hash_field(slot, call.arg(2)) : std::nullopt;
  const auto increment = parse_integer(call.arg(3));
  int64_t sum = 0;
  if (!old || !old->is_integer() || !increment ||
      __builtin_add_overflow(old->integer(), *increment, &sum))
    return std::nullopt;
  return growth_as_fields(slot, std::array{call.arg(2), NumberText(sum).view()});
}

std::optional<NetGrowth> growth_of_hincrbyfloat(const Call& call) {
  const Slot slot = call.look(call.arg(1));
  const auto field = slot.fits<Hash>() ? hash_field(slot, call.arg(2)) : std::nullopt;
  if (!field) return std::nullopt;
  const auto old = parse_long_double(field->text());
  const auto increment = parse_long_double(call.arg(3));
  if (!old || !increment || !std::isfinite(*old + *increment)) return std::nullopt;
  const std::string sum = plain_decimal(*old + *increment);
  return growth_as_fields(slot, std::array{call.arg(2), std::string_view(sum)});
}

constexpr Command writes_rows[] = {
    {.name = "hset",
     .arity = at_least(4),
     .keys = key_at(1),
     .key_use = {use::update},
     .flags = writes | grows | sizes_itself | fast,
     .room = replacing(growth_of_hset),
     .run = hset,
     .usage = "key field value [field value ...]",
     .summary = "Sets fields of a hash, and returns how many were new."},
    {.name = "hmset",
     .arity = at_least(4),
     .keys = key_at(1),
     .key_use = {use::update},
     .flags = writes | grows | sizes_itself | fast,
     .room = replacing(growth_of_hset),
     .run = hmset,
     .usage = "key field value [field value ...]",
     .summary = "Sets fields of a hash."},
    {.name = "hsetnx",
     .arity = exactly(4),
     .keys = key_at(1),
     .key_use = {use::insert},
     .flags = writes | grows | sizes_itself | fast,
     .room = replacing(growth_of_hsetnx),
     .run = hsetnx,
     .usage = "key field value",
     .summary = "Sets a field if it is missing."},
    {.name = "hincrby",
     .arity = exactly(4),
     .keys = key_at(1),
     .flags = writes | grows | sizes_itself | fast,
     .room = replacing(growth_of_hincrby),
     .run = hincrby,
     .usage = "key field increment",
     .summary = "Adds an integer to a field's value."},
    {.name = "hincrbyfloat",
     .arity = exactly(4),
     .keys = key_at(1),
     .flags = writes | grows | sizes_itself | fast,
     .room = replacing(growth_of_hincrbyfloat),
     .run = hincrbyfloat,
     .usage = "key field increment",
     .summary = "Adds a decimal number to a field's value."},
    {.name = "hdel",
     .arity = at_least(3),
     .keys = key_at(1),
     .key_use = {use::trim},
     .flags = writes | fast,
     .room = replacing(growth_of_hdel),
     .run = hdel,
     .usage = "key field [field ...]",
     .summary = "Removes fields from a hash."},
};

}  // namespace

void add_hash_write_commands(CommandTable& table) { table.add("hash", writes_rows); }

}  // namespace miniredis
