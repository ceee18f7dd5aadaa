#pragma once

#include <memory>

#include "store/snapshot/rdb_reader.hpp"
#include "store/snapshot/value_layouts.hpp"
#include "store/value.hpp"

namespace miniredis::rdb {

struct DecodedValue {
  std::unique_ptr<Value> value;  ///< May be an empty collection, which no key may hold.
  std::string_view text;         ///< Without a value: a short string, until the next read.
};

/// Builds a value through its type's own operations, so that no input can break its invariants.
DecodedValue read_value(Reader& in, Tag tag, const ValueLayouts& layouts);

/// Reads the ID that starts a module's data, and throws an error that names the module.
[[noreturn]] void refuse_module(Reader& in);

}  // namespace miniredis::rdb
