#pragma once

#include <cstdint>
#include <string_view>

/// What a giver and a taker agree on besides the frames. Keys travel as commands in `run` frames:
/// SELECT, RESTORE and DEL, and to a taker that knows them, CLUSTER's three IMPORT subcommands.
namespace miniredis {

/// Set in the time that answers an offer, by a taker that knows the IMPORT subcommands, and by one
/// that also has save points. Release 0.1 neither sets nor reads the top two bits of that field.
constexpr uint64_t knows_imports_bit = uint64_t{1} << 63;
constexpr uint64_t has_save_points_bit = uint64_t{1} << 62;

/// The answer of an IMPORT subcommand that is to be sent again. The taker holds it back until its
/// next tick, so the giver neither spins nor takes a long job for silence.
constexpr std::string_view import_is_pending = "PENDING";

/// Unlike the other reasons to refuse an offer, this one needs an operator.
constexpr std::string_view taker_cannot_write = "it cannot write its state file";

}  // namespace miniredis
