#pragma once

#include <cstdint>
#include <cstring>
#include <optional>
#include <span>
#include <string_view>

#include "base/assert.hpp"
#include "store/compressed_form.hpp"
#include "store/handle.hpp"
#include "store/long_string.hpp"
#include "store/movable.hpp"
#include "store/value.hpp"

namespace miniredis {

using TableId = uint8_t;
constexpr size_t max_tables = 128;

/// A key that does not lie in its cell.
struct LongKey : Movable {
  explicit LongKey(std::string_view key) : text(key) {}
  MovableString text;
};

/// A view of one key and its value, as they lie in a cell:
///
///     header (4 B) | deadline (8 B, if any) | key, or a pointer to it | payload
///
/// The payload is a string, a small collection's count (1 B) and elements, a `CompressedForm`, or a
/// Value pointer. To read a compressed one takes an `Expansion`.
/// Only `Entries` changes one. A view is good until its entry is changed or moved.
class Entry {
 public:
  static constexpr size_t longest_inline_key = 254;
  static constexpr size_t longest_inline_string = 61000;

  explicit Entry(char* cell) : cell_(cell) {}

  /// A string too long for the header's size field has its size in front of it.
  static constexpr size_t payload_bytes_for(size_t string_size) {
    return string_size + (string_size >= size_follows ? sizeof(uint16_t) : 0);
  }

  static constexpr size_t bytes_for(size_t key_size, size_t payload_size, bool has_deadline) {
    return sizeof(Header) + (has_deadline ? sizeof(Millis) : 0) +
           (key_size > longest_inline_key ? sizeof(void*) : key_size) + payload_size;
  }

  std::string_view key() const {
    if (const LongKey* key = long_key()) return key->text;
    return {key_field(), header().key_size};
  }

  TableId table() const { return header().table; }
  bool has_deadline() const { return header().has_deadline; }
  Millis deadline() const {
    return has_deadline() ? load<Millis>(cell_ + sizeof(Header)) : no_deadline;
  }
  bool is_due(Millis now) const { return has_deadline() && deadline() < now; }

  ValueType type() const {
    return header().is_inline ? ValueType::string
                              : static_cast<ValueType>(header().size_or_type & type_mask);
  }

  /// Null for a string or a collection that lies in the cell. `with_value` serves any collection.
  Value* value() const {
    const bool is_in_cell = header().is_inline || header().size_or_type > type_mask;
    return is_in_cell ? nullptr : load<Value*>(payload_field());
  }

  /// Whether a collection lies in the cell, and if so, that collection.
  bool has_cell_form() const {
    return !header().is_inline && header().size_or_type >> length_shift != 0;
  }
  CellForm cell_form() const {
    MINIREDIS_ASSERT(has_cell_form());
    auto* const field = reinterpret_cast<uint8_t*>(payload_field());
    const unsigned shape = header().size_or_type;
    return {field + 1, static_cast<uint16_t>(shape >> length_shift), *field, type(),
            (shape & integers_bit) != 0};
  }

  bool is_compressed() const {
    return !header().is_inline && (header().size_or_type & ~type_mask) == compressed_shape;
  }
  CompressedForm compressed_form() const { return CompressedForm::read(type(), payload_field()); }
  /// Nothing unless it is a plain string or a packed hash.
  std::optional<PlainForm> plain_form() const {
    if (is_compressed()) return std::nullopt;
    if (type() == ValueType::string) return PlainForm{type(), string()};
    if (type() != ValueType::hash) return std::nullopt;
    if (!has_cell_form()) return value()->plain_form();
    const CellForm form = cell_form();
    return PlainForm{type(), {reinterpret_cast<char*>(form.bytes), form.length}, form.elements};
  }

  /// It must be a string, and not compressed.
  std::string_view string() const {
    const std::span<char> bytes = writable_string();
    return {bytes.data(), bytes.size()};
  }

  /// One bit for a walk over all entries to tell those it has dealt with.
  bool mark() const { return header().mark; }
  void set_mark(bool mark) const {
    Header changed = header();
    changed.mark = mark;
    store(cell_, changed);
  }

 private:
  friend class Entries;
  friend class Expansion;

  static constexpr size_t size_follows = (1 << 14) - 1;

  /// Unless it is a string's size, `size_or_type` is a type and the rest of any `CellForm`.
  static constexpr unsigned type_mask = 7;
  static constexpr unsigned integers_bit = 8;
  static constexpr unsigned length_shift = 4;
  /// That of a `CellForm` with no bytes, which there never is.
  static constexpr unsigned compressed_shape = integers_bit;
  static_assert(CellForm::most_bytes << length_shift < size_follows);
  static constexpr size_t shape_of(CellForm form) {
    return size_t{form.length} << length_shift | (form.is_integers ? integers_bit : 0) |
           static_cast<size_t>(form.type);
  }

  struct Header {
    uint32_t key_size : 8;  ///< 255 if the key is on the heap.
    uint32_t size_or_type : 14;
    uint32_t is_inline : 1;  ///< A string lies in the cell.
    uint32_t has_deadline : 1;
    uint32_t mark : 1;
    uint32_t table : 7;
  };
  static_assert(sizeof(Header) == 4);

  template <class Field>
  static Field load(const char* at) {
    Field field;
    std::memcpy(&field, at, sizeof(Field));  // NOLINT(bugprone-sizeof-expression)
    return field;
  }
  template <class Field>
  static void store(char* at, Field field) {
    std::memcpy(at, &field, sizeof(Field));  // NOLINT(bugprone-sizeof-expression)
  }

  Header header() const { return load<Header>(cell_); }
  char* key_field() const { return cell_ + bytes_for(0, 0, has_deadline()); }
  char* payload_field() const { return cell_ + bytes_for(header().key_size, 0, has_deadline()); }

  LongKey* long_key() const {
    return header().key_size > longest_inline_key ? load<LongKey*>(key_field()) : nullptr;
  }

  std::span<char> writable_string() const {
    if (!header().is_inline) {
      MINIREDIS_ASSERT(!is_compressed());
      return static_cast<LongString*>(value())->contents();
    }
    if (header().size_or_type < size_follows) return {payload_field(), header().size_or_type};
    return {payload_field() + sizeof(uint16_t), load<uint16_t>(payload_field())};
  }

  char* cell_;
};

}  // namespace miniredis
