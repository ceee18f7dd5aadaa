#include <algorithm>

#include "commands/net_growth.hpp"
#include "commands/strings/string_commands.hpp"
#include "config/settings.hpp"
#include "keyspace/core/table.hpp"

namespace miniredis {
namespace {

using namespace flag;

/// Replies with the new length.
Status write_at(Call& call, Slot& slot, uint64_t offset, std::string_view text,
                std::string_view event) {
  if (offset + text.size() > call.settings().proto_max_bulk_len) return errors::string_too_long;
  const size_t size = std::max<size_t>(slot.string_size(), offset + text.size());
  if (const Status room = call.reserve_string(slot, size, slot.deadline()); !room) return room;
  text.copy(slot.edit_string(size, Change::to_string(event)).data() + offset, text.size());
  call.reply().count(size);
  return {};
}

Status append(Call& call) {
  Slot slot = call.write(call.arg(1));
  if (!slot.fits<String>()) return errors::wrong_type;
  return write_at(call, slot, slot.string_size(), call.arg(2), "append");
}

Status setrange(Call& call) {
  const auto offset = call.integer(2);
  if (!offset) return offset.error();
  if (*offset < 0) return Status::error("ERR offset is out of range");
  Slot slot = call.write(call.arg(1));
  if (!slot.fits<String>()) return errors::wrong_type;
  if (!call.arg(3).empty()) return write_at(call, slot, *offset, call.arg(3), "setrange");
  call.reply().count(slot.string_size());
  return {};
}

std::optional<NetGrowth> growth_of_setrange(const Call& call) {
  const int64_t offset = parse_integer(call.arg(2)).value_or(-1);
  if (offset < 0) return std::nullopt;
  return net_growth_within_string(call.look(call.arg(1)),
                                  static_cast<size_t>(offset) + call.arg(3).size());
}

/// Both ends are included, and each is clamped into the text on its own.
std::string_view between(std::string_view text, int64_t first, int64_t last) {
  if (first < 0 && last < 0 && first > last) return {};
  const auto size = static_cast<int64_t>(text.size());
  first = std::max<int64_t>(first < 0 ? size + first : first, 0);
  last = std::min(std::max<int64_t>(last < 0 ? size + last : last, 0), size - 1);
  return first > last ? std::string_view() : text.substr(first, last - first + 1);
}

Status getrange(Call& call) {
  const auto first = call.integer(2);
  const auto last = call.integer(3);
  if (!first || !last) return errors::not_an_integer;
  const Slot slot = call.read(call.arg(1));
  if (!slot.fits<String>()) return errors::wrong_type;
  const std::string_view whole = slot.string().value_or("");
  const std::string_view part = between(whole, *first, *last);
  part.empty() ? call.reply().bulk(part)
               : call.reply_string(slot, part.data() - whole.data(), part.size());
  return {};
}

Status length(Call& call) {
  const Slot slot = call.read(call.arg(1));
  if (!slot.fits<String>()) return errors::wrong_type;
  call.reply().count(slot.string_size());
  return {};
}

constexpr Command ranges_rows[] = {
    {.name = "append",
     .arity = exactly(3),
     .keys = key_at(1),
     .key_use = {use::insert},
     .flags = writes | grows | sizes_itself | fast,
     .run = append,
     .usage = "key value",
     .summary = "Adds to the end of a string."},
    {.name = "setrange",
     .arity = exactly(4),
     .keys = key_at(1),
     .key_use = {use::update},
     .flags = writes | grows | sizes_itself,
     .room = replacing(growth_of_setrange),
     .run = setrange,
     .usage = "key offset value",
     .summary = "Overwrites part of a string, padding it with zeros if need be."},
    {.name = "getrange",
     .arity = exactly(4),
     .keys = key_at(1),
     .flags = reads,
     .run = getrange,
     .usage = "key start end",
     .summary = "Returns part of a string."},
    {.name = "substr",
     .arity = exactly(4),
     .keys = key_at(1),
     .flags = reads,
     .run = getrange,
     .usage = "key start end",
     .summary = "An old name of GETRANGE."},
    {.name = "strlen",
     .arity = exactly(2),
     .keys = key_at(1),
     .key_use = {use::inspect},
     .flags = reads | fast,
     .run = length,
     .usage = "key",
     .summary = "Returns a string's length in bytes."},
};

}  // namespace

void add_range_commands(CommandTable& table) { table.add("string", ranges_rows); }

}  // namespace miniredis
