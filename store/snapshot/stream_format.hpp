#pragma once

#include "store/snapshot/rdb_reader.hpp"
#include "store/snapshot/value_encoder.hpp"

/// A stream is saved as its nodes, its history and its groups. A node is a base ID and a listpack:
///
///     live entries, deleted entries, number of shared names, the names, 0
///     for each entry: flags, time since the base, sequence number since the base,
///                     its values if it has the shared names, or else a count, names and values,
///                     how many elements that was
namespace miniredis::rdb {

constexpr int64_t stream_entry_is_deleted = 1;
constexpr int64_t stream_entry_shares_names = 2;
/// An entry's flags and ID.
constexpr int64_t stream_entry_head_elements = 3;

std::unique_ptr<ValueEncoder> stream_encoder(const Value& stream);
std::unique_ptr<Value> read_stream(Reader& in, Tag tag);

}  // namespace miniredis::rdb
