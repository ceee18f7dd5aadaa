#include <algorithm>

#include "commands/bitmaps/bitmap_commands.hpp"
#include "commands/net_growth.hpp"
#include "keyspace/core/table.hpp"
#include "store/types/bitmap.hpp"

namespace miniredis {
namespace {

using namespace flag;

/// Holds the sum of any field and any increment.
using Wide = __int128_t;

enum class Overflow : uint8_t { wrap, saturate, fail };

/// An integer type such as i5 or u16.
struct FieldType {
  bool is_signed = false;
  unsigned width = 0;

  Wide max() const { return (Wide{1} << (is_signed ? width - 1 : width)) - 1; }
  Wide min() const { return is_signed ? -max() - 1 : 0; }

  /// The number whose bits are the low bits of `value`.
  int64_t wrapped(Wide value) const {
    return static_cast<int64_t>(((value - min()) & (max() - min())) + min());
  }

  std::optional<int64_t> fitted(Wide value, Overflow overflow) const {
    const Wide nearest = std::clamp(value, min(), max());
    if (overflow == Overflow::fail && nearest != value) return std::nullopt;
    return wrapped(overflow == Overflow::saturate ? nearest : value);
  }
};

struct Operation {
  enum class Kind : uint8_t { get, set, add };

  Kind kind = Kind::get;
  Overflow overflow = Overflow::wrap;
  FieldType type;
  uint64_t offset = 0;
  int64_t operand = 0;

  /// What a SET or INCRBY would store if the field were wide enough.
  Wide target(int64_t current) const {
    if (kind == Kind::add) return Wide{current} + operand;
    return type.is_signed ? Wide{operand} : Wide{static_cast<uint64_t>(operand)};
  }
};

Result<FieldType> parse_type(std::string_view text) {
  const bool is_signed = text.starts_with('i');
  if (is_signed || text.starts_with('u')) {
    const int64_t width = parse_integer(text.substr(1)).value_or(0);
    if (width >= 1 && width <= (is_signed ? 64 : 63)) {
      return FieldType{is_signed, static_cast<unsigned>(width)};
    }
  }
  return Status::error(
      "ERR Invalid bitfield type. Use something like i16 u8. Note that u64 is not supported but "
      "i64 is.");
}

Result<Overflow> parse_overflow(Arguments& args) {
  if (args.take("WRAP")) return Overflow::wrap;
  if (args.take("SAT")) return Overflow::saturate;
  if (args.take("FAIL")) return Overflow::fail;
  return Status::error("ERR Invalid OVERFLOW type specified");
}

Result<Operation::Kind> parse_kind(Arguments& args) {
  if (args.take("GET", 2)) return Operation::Kind::get;
  if (args.take("SET", 3)) return Operation::Kind::set;
  if (args.take("INCRBY", 3)) return Operation::Kind::add;
  return errors::syntax;
}

Result<Operation> parse_operation(const Call& call, Arguments& args, Overflow overflow) {
  const auto kind = parse_kind(args);
  if (!kind) return kind.error();
  const auto type = parse_type(args.next());
  if (!type) return type.error();
  const std::string_view place = args.next();
  const auto offset = place.starts_with('#') ? parse_bit_offset(call, place.substr(1), type->width)
                                             : parse_bit_offset(call, place);
  if (!offset) return offset.error();
  const auto operand = *kind == Operation::Kind::get ? 0 : to_integer(args.next());
  if (!operand) return operand.error();
  return Operation{*kind, overflow, *type, *offset, *operand};
}

struct Program {
  std::vector<Operation> operations;
  size_t bytes_written = 0;  ///< How far its writes reach; 0 if it only reads.
};

Result<Program> parse_program(const Call& call) {
  Program program;
  Overflow overflow = Overflow::wrap;
  for (Arguments args = call.args_from(2); args.more();) {
    if (args.take("OVERFLOW", 1)) {
      const auto chosen = parse_overflow(args);
      if (!chosen) return chosen.error();
      overflow = *chosen;
      continue;
    }
    const auto operation = parse_operation(call, args, overflow);
    if (!operation) return operation.error();
    program.operations.push_back(*operation);
    if (operation->kind == Operation::Kind::get) continue;
    const size_t reach = (operation->offset + operation->type.width + 7) / 8;
    program.bytes_written = std::max(program.bytes_written, reach);
  }
  return program;
}

/// A key's fields. It announces one change, and only if the string grows or a bit differs.
class Fields {
 public:
  Fields(Slot& slot, size_t size) : slot_(slot), size_(size) {
    if (size > bytes().size()) begin_edit();
  }

  /// The operation's reply: nothing if it overflowed and was told to fail.
  std::optional<int64_t> apply(const Operation& operation) {
    const FieldType type = operation.type;
    const int64_t old_value = type.wrapped(read_bits(bytes(), operation.offset, type.width));
    if (operation.kind == Operation::Kind::get) return old_value;
    const auto new_value = type.fitted(operation.target(old_value), operation.overflow);
    if (!new_value) return std::nullopt;
    if (*new_value != old_value) {
      if (writable_.empty()) begin_edit();
      write_bits(writable_, operation.offset, type.width, static_cast<uint64_t>(*new_value));
    }
    return operation.kind == Operation::Kind::set ? old_value : *new_value;
  }

 private:
  std::string_view bytes() const { return slot_.string().value_or(""); }
  void begin_edit() { writable_ = slot_.edit_string(size_, Change::to_string("setbit")); }

  Slot& slot_;
  size_t size_;
  std::span<char> writable_;
};

Status run_program(Call& call, const Program& program) {
  const bool is_write = program.bytes_written > 0;
  Slot slot = is_write ? call.write(call.arg(1)) : call.read(call.arg(1));
  if (!slot.fits<String>()) return errors::wrong_type;
  const size_t size = std::max(slot.string().value_or("").size(), program.bytes_written);
  if (is_write) {
    if (const Status room = call.reserve_string(slot, size, slot.deadline()); !room) return room;
  }
  Fields fields(slot, size);
  Reply reply = call.reply();
  reply.array(program.operations.size());
  for (const Operation& operation : program.operations) {
    const auto value = fields.apply(operation);
    value ? reply.integer(*value) : reply.null();
  }
  return {};
}

Status bitfield(Call& call) {
  const auto program = parse_program(call);
  return program ? run_program(call, *program) : program.error();
}

std::optional<NetGrowth> growth_of_bitfield(const Call& call) {
  const auto program = parse_program(call);
  if (!program) return std::nullopt;
  return net_growth_within_string(call.look(call.arg(1)), program->bytes_written);
}

Status bitfield_ro(Call& call) {
  const auto program = parse_program(call);
  if (!program) return program.error();
  if (program->bytes_written > 0) {
    return Status::error("ERR BITFIELD_RO only supports the GET subcommand");
  }
  return run_program(call, *program);
}

std::string_view use_of_bitfield(Words words) {
  for (Arguments args(words.subspan(2)); args.more(); args.next()) {
    if (args.take("GET", 2)) {
      args.next();
    } else if (!args.take("OVERFLOW", 1)) {
      return use::read_and_update;
    }
  }
  return use::read;
}

constexpr Command bitfield_rows[] = {
    {.name = "bitfield",
     .arity = at_least(2),
     .keys = key_at(1),
     .key_use = {.by_options = use_of_bitfield},
     .flags = writes | grows | sizes_itself,
     .room = replacing(growth_of_bitfield),
     .run = bitfield,
     .usage = "key [GET encoding offset] [SET encoding offset value] [INCRBY encoding offset "
              "increment] [OVERFLOW WRAP|SAT|FAIL]",
     .summary = "Reads, sets and increments integers of any width inside a string."},
    {.name = "bitfield_ro",
     .arity = at_least(2),
     .keys = key_at(1),
     .flags = reads | fast,
     .run = bitfield_ro,
     .usage = "key [GET encoding offset ...]",
     .summary = "Reads integers of any width inside a string."},
};

}  // namespace

void add_bitfield_commands(CommandTable& table) { table.add("bitmap", bitfield_rows); }

}  // namespace miniredis
