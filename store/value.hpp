#pragma once

#include <cstddef>
#include <memory>
#include <optional>
#include <string_view>

#include "store/cell_form.hpp"
#include "store/compressed_form.hpp"

namespace miniredis {

class Mover;
struct MoveCursor;

/// As TYPE prints it.
std::string_view name_of(ValueType type);

/// A collection, or a string too long for a cell. It hangs off its entry, unless it has a
/// `cell_form`. A subclass also has `static constexpr ValueType kind`.
class Value {
 public:
  virtual ~Value() = default;

  virtual ValueType type() const = 0;
  /// As OBJECT ENCODING prints it.
  virtual std::string_view encoding() const = 0;

  /// All its allocations, the object included, each at `allocated_size`. Takes constant time.
  virtual size_t bytes() const = 0;

  /// A key whose value is empty is removed.
  virtual bool empty() const = 0;

  /// Nothing if it is empty, or would not fit in a cell.
  virtual std::optional<CellForm> cell_form() const { return std::nullopt; }

  /// Only a packed hash has one.
  virtual std::optional<PlainForm> plain_form() const { return std::nullopt; }

  virtual std::unique_ptr<Value> clone() const = 0;

  /// Frees about `pieces` allocations of a value that is being discarded. True once destroying the
  /// rest is quick. Only `bytes`, this and the destructor may be called afterwards.
  virtual bool release_some(size_t pieces) = 0;

  /// Frees about `pieces` parts that a live value has given up. True once none is left.
  virtual bool sweep(size_t /*pieces*/) { return true; }

  /// These show the mover what lies in the `BlockHeap`, and change neither contents, order nor
  /// `bytes`. The first may destroy this object, and returns where it is now.
  virtual Value* move_object(Mover& /*mover*/) { return this; }
  /// Goes on from the cursor until the mover is spent. True after the last part.
  virtual bool move_parts(Mover& /*mover*/, MoveCursor& /*cursor*/) { return true; }
};

/// The way back from a hash's `plain_form`. The caller writes its bytes at `to_fill`.
std::unique_ptr<Value> make_packed_hash(size_t length, size_t elements, char*& to_fill);
size_t packed_hash_bytes(size_t length);

}  // namespace miniredis
