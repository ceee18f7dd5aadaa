#include <algorithm>

#include "commands/bitmaps/bitmap_commands.hpp"
#include "commands/expanded_slots.hpp"
#include "commands/families.hpp"
#include "commands/net_growth.hpp"
#include "config/settings.hpp"
#include "keyspace/core/table.hpp"
#include "store/types/bitmap.hpp"

namespace miniredis {
namespace {

using namespace flag;

Status setbit(Call& call) {
  const auto offset = parse_bit_offset(call, call.arg(2));
  if (!offset) return offset.error();
  if (call.arg(3) != "0" && call.arg(3) != "1") {
    return Status::error("ERR bit is not an integer or out of range");
  }
  const uint64_t bit = call.arg(3) == "1" ? 1 : 0;
  Slot slot = call.write(call.arg(1));
  if (!slot.fits<String>()) return errors::wrong_type;
  const std::string_view bytes = slot.string().value_or("");
  const uint64_t old_bit = read_bits(bytes, *offset, 1);
  const size_t size = std::max<size_t>(bytes.size(), *offset / 8 + 1);
  if (const Status room = call.reserve_string(slot, size, slot.deadline()); !room) return room;
  if (bit != old_bit || size > bytes.size()) {
    write_bits(slot.edit_string(size, Change::to_string("setbit")), *offset, 1, bit);
  }
  call.reply().count(old_bit);
  return {};
}

std::optional<NetGrowth> growth_of_setbit(const Call& call) {
  const auto offset = parse_bit_offset(call, call.arg(2));
  return offset ? net_growth_within_string(call.look(call.arg(1)), *offset / 8 + 1) : std::nullopt;
}

Status getbit(Call& call) {
  const auto offset = parse_bit_offset(call, call.arg(2));
  if (!offset) return offset.error();
  const Slot slot = call.read(call.arg(1));
  if (!slot.fits<String>()) return errors::wrong_type;
  call.reply().count(read_bits(slot.string().value_or(""), *offset, 1));
  return {};
}

/// A range as a client gives it. A negative end counts from the back.
struct Extent {
  int64_t first = 0;
  int64_t last = -1;
  int64_t bits_per_unit = 8;

  /// Each end is clamped on its own. Nothing if no bit is left.
  std::optional<BitRange> within(std::string_view bytes) const {
    const int64_t units = static_cast<int64_t>(bytes.size()) * 8 / bits_per_unit;
    const int64_t from = std::max<int64_t>(first < 0 ? units + first : first, 0);
    const int64_t to = std::min(std::max<int64_t>(last < 0 ? units + last : last, 0), units - 1);
    if (from > to) return std::nullopt;
    return BitRange{static_cast<uint64_t>(from * bits_per_unit),
                    static_cast<uint64_t>((to + 1) * bits_per_unit - 1)};
  }
};

/// Calls `visit(part)` for one part of the range after another, until it returns false.
template <class Visit>
void walk_in_steps(BitRange range, Visit visit) {
  constexpr uint64_t bits_per_step = uint64_t{1} << 20;
  constexpr size_t work_per_step = 128;
  for (; visit(BitRange{range.first, std::min(range.last, range.first + bits_per_step - 1)}) &&
         range.last - range.first >= bits_per_step;
       range.first += bits_per_step)
    Pace::step(work_per_step);
}

/// BYTE or BIT, if the command goes on to that word.
Result<int64_t> parse_bits_per_unit(const Call& call, size_t index) {
  if (index >= call.size() || equals_ignoring_case(call.arg(index), "BYTE")) return 8;
  if (equals_ignoring_case(call.arg(index), "BIT")) return 1;
  return errors::syntax;
}

Result<Extent> parse_bitcount_extent(const Call& call) {
  if (call.size() == 2) return Extent{};
  if (call.size() != 4 && call.size() != 5) return errors::syntax;
  const auto first = call.integer(2);
  const auto last = call.integer(3);
  if (!first || !last) return errors::not_an_integer;
  // Clamping could turn a backward range into the first byte.
  if (*first < 0 && *first > *last) return Extent{.first = 1, .last = 0};
  const auto bits_per_unit = parse_bits_per_unit(call, 4);
  if (!bits_per_unit) return bits_per_unit.error();
  return Extent{*first, *last, *bits_per_unit};
}

Status bitcount(Call& call) {
  const Slot slot = call.read(call.arg(1));
  if (!slot.fits<String>()) return errors::wrong_type;
  const auto extent = slot.exists() ? parse_bitcount_extent(call) : Extent{};
  if (!extent) return extent.error();
  const std::string_view bytes = slot.string().value_or("");
  const auto range = extent->within(bytes);
  uint64_t count = 0;
  const auto add = [&](BitRange part) {
    count += count_set_bits(bytes, part);
    return true;
  };
  if (range) walk_in_steps(*range, add);
  call.reply().count(count);
  return {};
}

Result<Extent> parse_bitpos_extent(const Call& call) {
  if (call.size() > 6) return errors::syntax;
  const auto first = call.size() > 3 ? call.integer(3) : 0;
  if (!first) return first.error();
  const auto bits_per_unit = parse_bits_per_unit(call, 5);
  if (!bits_per_unit) return bits_per_unit.error();
  const auto last = call.size() > 4 ? call.integer(4) : -1;
  if (!last) return last.error();
  return Extent{*first, *last, *bits_per_unit};
}

Status bitpos(Call& call) {
  const auto bit = call.integer(2);
  if (!bit) return bit.error();
  if (*bit != 0 && *bit != 1) return Status::error("ERR The bit argument must be 1 or 0.");
  const Slot slot = call.read(call.arg(1));
  if (!slot.fits<String>()) return errors::wrong_type;
  if (!slot.exists()) {
    call.reply().integer(*bit == 1 ? -1 : 0);
    return {};
  }
  const auto extent = parse_bitpos_extent(call);
  if (!extent) return extent.error();
  const std::string_view bytes = slot.entry().string();
  const auto range = extent->within(bytes);
  std::optional<uint64_t> position;
  const auto search = [&](BitRange part) { return !(position = find_bit(bytes, part, *bit == 1)); };
  if (range) walk_in_steps(*range, search);
  // Unless the client gave an end, zeros follow the string.
  if (range && !position && *bit == 0 && call.size() <= 4) position = range->last + 1;
  position ? call.reply().count(*position) : call.reply().integer(-1);
  return {};
}

Result<BitOperation> parse_operation(const Call& call) {
  Arguments args = call.args_from(1);
  if (args.take("AND")) return BitOperation::all_of;
  if (args.take("OR")) return BitOperation::any_of;
  if (args.take("XOR")) return BitOperation::odd_of;
  if (!args.take("NOT")) return errors::syntax;
  if (call.size() == 4) return BitOperation::inverse;
  return Status::error("ERR BITOP NOT must be called with a single source key.");
}

/// The result is made aside, since the target may be one of the sources.
void store_combination(Slot& target, BitOperation operation,
                       std::span<const std::string_view> sources, size_t size) {
  constexpr Change change = Change::to_string("set");
  if (size <= Entry::longest_inline_string) {
    std::string result(size, '\0');
    combine_bits(operation, sources, result);
    target.set_string(result, no_deadline, change);
  } else {
    auto result = std::make_unique<LongString>(std::string_view(), size);
    combine_bits(operation, sources, result->contents());
    target.set(std::move(result), no_deadline, change);
  }
}

Status bitop(Call& call) {
  const auto operation = parse_operation(call);
  if (!operation) return operation.error();
  ExpandedSlots expanded;
  std::vector<std::string_view> sources;
  size_t size = 0;
  for (const std::string_view key : call.words().subspan(3)) {
    const Slot source = call.read(key);
    if (!source.fits<String>()) return errors::wrong_type;
    sources.push_back(source.string().value_or(""));
    expanded.keep(source);
    size = std::max(size, sources.back().size());
  }
  Slot target = call.write(call.arg(2));
  if (size == 0) {
    target.erase();
  } else {
    Pace::expect(Pace::work_for_bytes(size));
    if (const Status room = call.reserve_string(target, size, no_deadline); !room) return room;
    store_combination(target, *operation, sources, size);
  }
  call.reply().count(size);
  return {};
}

constexpr Command bitmaps_rows[] = {
    {.name = "setbit",
     .arity = exactly(4),
     .keys = key_at(1),
     .flags = writes | grows | sizes_itself,
     .room = replacing(growth_of_setbit),
     .run = setbit,
     .usage = "key offset value",
     .summary = "Sets or clears one bit of a string, and returns what it was."},
    {.name = "getbit",
     .arity = exactly(3),
     .keys = key_at(1),
     .flags = reads | fast,
     .run = getbit,
     .usage = "key offset",
     .summary = "Returns one bit of a string."},
    {.name = "bitcount",
     .arity = at_least(2),
     .keys = key_at(1),
     .flags = reads,
     .run = bitcount,
     .usage = "key [start end [BYTE|BIT]]",
     .summary = "Counts the bits that are set in a string."},
    {.name = "bitpos",
     .arity = at_least(3),
     .keys = key_at(1),
     .flags = reads,
     .run = bitpos,
     .usage = "key bit [start [end [BYTE|BIT]]]",
     .summary = "Finds the first set or clear bit of a string."},
    {.name = "bitop",
     .arity = at_least(4),
     .keys = keys_between(2, -1),
     .key_use = {use::overwrite, use::read},
     .flags = writes | grows | sizes_itself,
     .run = bitop,
     .usage = "AND|OR|XOR|NOT destkey key [key ...]",
     .summary = "Combines strings bit by bit and stores the result."},
};

}  // namespace

Result<uint64_t> parse_bit_offset(const Call& call, std::string_view text, unsigned bits_per_unit) {
  constexpr Status bad_offset = Status::error("ERR bit offset is not an integer or out of range");
  const auto units = to_integer_from(0, text, bad_offset);
  if (!units || *units > INT64_MAX / bits_per_unit) return bad_offset;
  const uint64_t offset = static_cast<uint64_t>(*units) * bits_per_unit;
  if (offset / 8 >= call.settings().proto_max_bulk_len) return bad_offset;
  return offset;
}

void add_bitmap_commands(CommandTable& table) {
  table.add("bitmap", bitmaps_rows);
  add_bitfield_commands(table);
}

}  // namespace miniredis
