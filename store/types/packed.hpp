#pragma once

#include <array>
#include <cstdint>
#include <initializer_list>
#include <optional>
#include <span>
#include <string_view>
#include <utility>

#include "store/types/packed_block.hpp"

namespace miniredis {

/// An element on its way into or out of a `Packed`. Text that spells an integer in the canonical
/// way is that integer, so the two compare equal and either reads back as both.
class PackedItem {
 public:
  /// Keeps a view of the text.
  PackedItem(std::string_view text);  // NOLINT(google-explicit-constructor)
  explicit PackedItem(int64_t integer) : integer_(integer), is_integer_(true) {}

  bool is_integer() const { return is_integer_; }
  /// It must be one.
  int64_t integer() const { return integer_; }
  /// An integer's digits are kept in this object, so the view lasts no longer than it does.
  std::string_view text() const { return is_integer_ ? digits() : text_; }
  /// What it adds to `Packed::length`.
  size_t packed_length() const;

  bool operator==(const PackedItem& other) const {
    if (is_integer_ != other.is_integer_) return false;
    return is_integer_ ? integer_ == other.integer_ : text_ == other.text_;
  }

 private:
  friend class Packed;
  PackedItem(const uint8_t* text, size_t size) : text_(reinterpret_cast<const char*>(text), size) {}

  std::string_view digits() const;
  uint8_t* write(uint8_t* out) const;

  std::string_view text_;
  int64_t integer_ = 0;
  bool is_integer_ = false;
  mutable std::array<char, 20> digits_{};
};

/// A sequence of byte strings in one block. Changes take linear time, so it
/// is for a few kilobytes at most.
///
/// An element starts and ends with the same tag byte, so that it can be stepped over either way:
///
///     tag      element                       bytes
///     00-7f    text of that length           tag, text, tag
///     80-bf    integer from 0 to 63          tag
///     c0-df    13-bit integer                tag with the high bits, low byte, tag
///     e0-e7    integer of 1 to 8 bytes       tag, integer, tag
///     e8-f7    text below 4,096 bytes        tag with the length's high bits, low byte, text,
///                                            low byte, tag
///     f8       longer text                   tag, 5 bytes of length, text, the same 5, tag
class Packed {
 public:
  /// An element's offset in bytes. The first is at 0, and `length()` is past the last. A change
  /// leaves the positions up to its own as they were, and makes all views stale.
  using Position = size_t;
  static constexpr size_t max_size = PackedBlock::max_count;

  Packed() = default;
  explicit Packed(PackedBlock block) : block_(std::move(block)) {}

  std::optional<CellForm> cell_form(ValueType type) const { return block_.cell_form(type); }
  const PackedBlock& block() const { return block_; }
  void stop_borrowing() { block_.stop_borrowing(); }
  void move(Mover& mover) { block_.move(mover); }

  /// The number of elements.
  size_t size() const { return block_.count(); }
  bool empty() const { return size() == 0; }
  /// The bytes that the elements take.
  size_t length() const { return block_.length(); }
  /// The bytes allocated.
  size_t bytes() const { return block_.bytes(); }

  PackedItem at(Position position) const {
    const uint8_t* start = block_.data() + position;
    return *start <= longest_short_text ? PackedItem(start + 1, *start) : decode(start);
  }
  Position next(Position position) const { return position + width(block_.data() + position, 1); }
  Position previous(Position position) const {
    return position - width(block_.data() + position - 1, -1);
  }
  /// The position `count` elements further on.
  Position skip(Position position, size_t count) const;
  /// Walks from the nearer end. `size()` gives `length()`.
  Position position_of(size_t index) const;
  /// Looks at the first element and every `stride`th after it.
  std::optional<Position> find(const PackedItem& item, size_t stride = 1) const;

  /// Replaces `removed` elements with `items`, none of which may be a view of this sequence.
  void splice(Position position, size_t removed, std::span<const PackedItem> items);
  void insert(Position before, std::initializer_list<PackedItem> items) {
    splice(before, 0, items);
  }
  void insert(Position before, const PackedItem& item) { splice(before, 0, {&item, 1}); }
  void push_back(const PackedItem& item) { insert(length(), item); }
  void replace(Position position, const PackedItem& item) { splice(position, 1, {&item, 1}); }
  void erase(Position position, size_t count = 1) { splice(position, count, {}); }
  /// Removes and returns everything from `position` on.
  Packed split_off(Position position);
  void append(const Packed& other);

  /// Calls `visit(PackedItem)` for each element in order.
  template <class Visit>
  void for_each(Visit visit) const {
    for (Position position = 0; position < length(); position = next(position)) visit(at(position));
  }

 private:
  friend class PackedItem;
  static constexpr size_t longest_short_text = 0x7f;

  /// `inward` is 1 from an element's first byte, and -1 from its last.
  static size_t width(const uint8_t* tag, ptrdiff_t inward) {
    return *tag <= longest_short_text ? size_t{*tag} + 2 : other_width(tag, inward);
  }
  static size_t other_width(const uint8_t* tag, ptrdiff_t inward);
  static PackedItem decode(const uint8_t* start);

  PackedBlock block_;
};

}  // namespace miniredis
