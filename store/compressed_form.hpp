#pragma once

#include <cstddef>
#include <cstdint>
#include <cstring>
#include <string>
#include <string_view>

#include "store/cell_form.hpp"

namespace miniredis {

/// A value as one run of bytes: a string, or the packed elements of a hash.
struct PlainForm {
  /// A shorter one saves too little. A longer one takes over a millisecond to expand.
  static constexpr size_t least_bytes = 48;
  static constexpr size_t most_bytes = size_t{1} << 20;
  static constexpr size_t most_elements = UINT16_MAX;

  ValueType type = ValueType::string;
  std::string_view bytes;
  size_t elements = 0;

  /// By its size and a glance at it, which is quick enough for every write.
  bool may_compress() const;

  friend bool operator==(const PlainForm&, const PlainForm&) = default;
};

/// Names a dictionary among those that values use. 0 is none.
using DictionaryId = uint8_t;

/// A view of a compressed value, as it lies in its cell:
///
///     dictionary (1 B) | frame's size (2 B) | plain size (3 B) | a hash's elements (2 B) | frame
///
/// The frame is zstd's, without its magic number, content size, dictionary ID and checksum.
struct CompressedForm {
  ValueType type = ValueType::string;
  DictionaryId dictionary = 0;
  size_t plain_size = 0;
  size_t elements = 0;
  std::string_view frame;

  static constexpr size_t head_bytes(ValueType type) { return type == ValueType::string ? 6 : 8; }
  size_t bytes() const { return head_bytes(type) + frame.size(); }

  static CompressedForm read(ValueType type, const char* at) {
    uint64_t head = 0;  // No frame is shorter than two bytes.
    std::memcpy(&head, at, sizeof head);
    return {type,
            static_cast<DictionaryId>(head),
            head >> 24 & 0xFFFFFF,
            type == ValueType::string ? 0 : head >> 48,
            {at + head_bytes(type), head >> 8 & 0xFFFF}};
  }

  std::string written() const {
    const uint64_t head = dictionary | frame.size() << 8 | plain_size << 24 | elements << 48;
    return std::string(reinterpret_cast<const char*>(&head), head_bytes(type)).append(frame);
  }
};

}  // namespace miniredis
