#pragma once

#include "store/entry.hpp"
#include "store/snapshot/rdb_writer.hpp"

namespace miniredis::rdb {

/// The tag that a value of this type is written under.
Tag tag_of(ValueType type);

/// Writes one value, all at once or in pieces. Until it is done, the value must not change and the
/// writer must be the same.
class ValueEncoder {
 public:
  virtual ~ValueEncoder() = default;

  /// Stops once `out` has grown by about `bytes`, or has borrowed text. True when all is written.
  virtual bool write_some(Writer& out, size_t bytes) = 0;
};

std::unique_ptr<ValueEncoder> encoder_of(const Value& value);

/// `out` must not borrow.
void write_value(Writer& out, Entry entry);

}  // namespace miniredis::rdb
