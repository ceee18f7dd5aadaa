#pragma once

#include "keyspace/core/call.hpp"

namespace miniredis {

void add_bitfield_commands(CommandTable& table);

/// A bit's position, given in units of `bits_per_unit`, within the longest string allowed.
Result<uint64_t> parse_bit_offset(const Call& call, std::string_view text,
                                  unsigned bits_per_unit = 1);

}  // namespace miniredis
