#include <cmath>

#include "commands/net_growth.hpp"
#include "commands/strings/string_commands.hpp"
#include "keyspace/core/table.hpp"

namespace miniredis {
namespace {

using namespace flag;

Status store_number(Call& call, Slot& slot, std::string_view digits, std::string_view event) {
  if (const Status room = call.reserve_string(slot, digits.size(), slot.deadline()); !room)
    return room;
  slot.set_string(digits, slot.deadline(), Change::to_string(event));
  return {};
}

Status add(Call& call, int64_t increment) {
  Slot slot = call.write(call.arg(1));
  if (!slot.fits<String>()) return errors::wrong_type;
  const auto old = to_integer(slot.string().value_or("0"));
  if (!old) return old.error();
  int64_t sum = 0;
  if (__builtin_add_overflow(*old, increment, &sum)) return errors::overflow;
  call.reply().integer(sum);
  return store_number(call, slot, NumberText(sum).view(), "incrby");
}

Status incr(Call& call) { return add(call, 1); }
Status decr(Call& call) { return add(call, -1); }

Status incrby(Call& call) {
  const auto increment = call.integer(2);
  return increment ? add(call, *increment) : increment.error();
}

Status decrby(Call& call) {
  const auto decrement = call.integer(2);
  if (!decrement) return decrement.error();
  if (*decrement == INT64_MIN) return Status::error("ERR decrement would overflow");
  return add(call, -*decrement);
}

Status incrbyfloat(Call& call) {
  Slot slot = call.write(call.arg(1));
  if (!slot.fits<String>()) return errors::wrong_type;
  const auto old = parse_long_double(slot.string().value_or("0"));
  const auto increment = parse_long_double(call.arg(2));
  if (!old || !increment) return errors::not_a_float;
  if (!std::isfinite(*old + *increment)) return errors::not_finite;
  const std::string sum = plain_decimal(*old + *increment);
  call.reply().bulk(sum);
  return store_number(call, slot, sum, "incrbyfloat");
}

std::optional<NetGrowth> growth_as_number(const Slot& slot, std::string_view digits) {
  return net_growth_as_string(slot, digits.size(), slot.deadline() != no_deadline);
}

template <int sign>
std::optional<NetGrowth> growth_of_count(const Call& call) {
  const Slot slot = call.look(call.arg(1));
  const auto old = slot.fits<String>() ? parse_integer(slot.string().value_or("")) : std::nullopt;
  const auto step = call.size() > 2 ? parse_integer(call.arg(2)) : 1;
  int64_t sum = 0;
  if (!old || !step ||
      (sign > 0 ? __builtin_add_overflow(*old, *step, &sum)
                : __builtin_sub_overflow(*old, *step, &sum)))
    return std::nullopt;
  return growth_as_number(slot, NumberText(sum).view());
}

std::optional<NetGrowth> growth_of_incrbyfloat(const Call& call) {
  const Slot slot = call.look(call.arg(1));
  if (!slot.fits<String>()) return std::nullopt;
  const auto old = parse_long_double(slot.string().value_or(""));
  const auto increment = parse_long_double(call.arg(2));
  if (!old || !increment || !std::isfinite(*old + *increment)) return std::nullopt;
  return growth_as_number(slot, plain_decimal(*old + *increment));
}

constexpr uint32_t counts = writes | grows | sizes_itself | fast;

constexpr Command counters_rows[] = {
    {.name = "incr",
     .arity = exactly(2),
     .keys = key_at(1),
     .flags = counts | sets_string,
     .room = replacing(growth_of_count<1>),
     .run = incr,
     .usage = "key",
     .summary = "Adds one to a counter."},
    {.name = "decr",
     .arity = exactly(2),
     .keys = key_at(1),
     .flags = counts | sets_string,
     .room = replacing(growth_of_count<-1>),
     .run = decr,
     .usage = "key",
     .summary = "Takes one from a counter."},
    {.name = "incrby",
     .arity = exactly(3),
     .keys = key_at(1),
     .flags = counts | sets_string,
     .room = replacing(growth_of_count<1>),
     .run = incrby,
     .usage = "key increment",
     .summary = "Adds an integer to a counter."},
    {.name = "decrby",
     .arity = exactly(3),
     .keys = key_at(1),
     .flags = counts | sets_string,
     .room = replacing(growth_of_count<-1>),
     .run = decrby,
     .usage = "key decrement",
     .summary = "Takes an integer from a counter."},
    {.name = "incrbyfloat",
     .arity = exactly(3),
     .keys = key_at(1),
     .flags = counts | sets_string,
     .room = replacing(growth_of_incrbyfloat),
     .run = incrbyfloat,
     .usage = "key increment",
     .summary = "Adds a decimal number to a counter."},
};

}  // namespace

void add_counter_commands(CommandTable& table) { table.add("string", counters_rows); }

}  // namespace miniredis
