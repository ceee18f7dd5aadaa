#pragma once

#include <optional>
#include <utility>

#include "store/types/packed_block.hpp"

namespace miniredis {

/// Distinct integers in ascending order, in one allocation. Each takes as many bytes, from one to
/// eight, as the widest has needed.
class PackedIntegers {
 public:
  PackedIntegers() = default;
  explicit PackedIntegers(PackedBlock block) : block_(std::move(block)) {}

  std::optional<CellForm> cell_form(ValueType type) const { return block_.cell_form(type, true); }
  PackedBlock take_block() { return std::move(block_); }
  void move(Mover& mover) { block_.move(mover); }

  size_t size() const { return block_.count(); }
  size_t bytes() const { return block_.bytes(); }

  int64_t operator[](size_t index) const { return read(index, width()); }
  bool contains(int64_t value) const;
  /// These are false if they changed nothing.
  bool insert(int64_t value);
  bool erase(int64_t value);

 private:
  size_t width() const { return size() == 0 ? 0 : block_.length() / size(); }
  int64_t read(size_t index, size_t width) const;
  size_t lower_bound(int64_t value) const;
  void widen(size_t new_width);

  PackedBlock block_;
};

}  // namespace miniredis
