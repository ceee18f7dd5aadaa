#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <utility>

#include "store/allocator.hpp"
#include "store/cell_form.hpp"
#include "store/mover.hpp"

namespace miniredis {

/// A run of bytes and a count of what they encode. It keeps no spare capacity beyond what the
/// allocator rounds up to, and none at all when it is empty.
///
/// It may also borrow its bytes, for as long as they would fit in a cell.
class PackedBlock {
 public:
  static constexpr size_t max_count = (size_t{1} << 24) - 1;

  PackedBlock() = default;
  /// If it is to be changed, there must be room for `CellForm::most_bytes`.
  explicit PackedBlock(CellForm borrowed)
      : data_(borrowed.bytes), shape_{borrowed.length, borrowed.elements, true} {}
  /// A copy borrows nothing.
  PackedBlock(const PackedBlock& other);
  PackedBlock(PackedBlock&& other) noexcept
      : data_(std::exchange(other.data_, nullptr)), shape_(std::exchange(other.shape_, {})) {}
  PackedBlock& operator=(PackedBlock other) noexcept {
    std::swap(data_, other.data_);
    std::swap(shape_, other.shape_);
    return *this;
  }
  ~PackedBlock() { release(); }

  size_t count() const { return shape_.count; }
  size_t length() const { return shape_.length; }
  /// If it borrows, what it would take otherwise.
  size_t bytes() const { return allocated_size(length()); }
  const uint8_t* data() const { return data_; }

  std::optional<CellForm> cell_form(ValueType type, bool is_integers = false) const {
    if (count() == 0 || !CellForm::holds(length(), count())) return std::nullopt;
    return CellForm{data_, static_cast<uint16_t>(length()), static_cast<uint8_t>(count()), type,
                    is_integers};
  }
  void stop_borrowing() {
    if (shape_.is_borrowed) *this = PackedBlock(*this);
  }

  /// It must not borrow.
  void move(Mover& mover) { data_ = mover.moved_bytes(data_, length()); }

  /// Replaces `removed` bytes at `offset` with `added` ones, which it returns to be filled in.
  uint8_t* splice(size_t offset, size_t removed, size_t added, size_t new_count);

 private:
  static constexpr size_t max_length = (size_t{1} << 39) - 1;

  struct Shape {
    uint64_t length : 39;
    uint64_t count : 24;
    uint64_t is_borrowed : 1;
  };

  void release() const {
    if (data_ != nullptr && !shape_.is_borrowed) BlockHeap::instance().release(data_, length());
  }

  uint8_t* data_ = nullptr;
  Shape shape_{};
};

}  // namespace miniredis
