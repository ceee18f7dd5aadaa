#include "store/types/packed.hpp"

#include <algorithm>
#include <bit>
#include <charconv>
#include <cstring>

namespace miniredis {
namespace {

static_assert(std::endian::native == std::endian::little);

/// The first tag of each form.
constexpr size_t tiny_integer = 0x80;
constexpr size_t small_integer = 0xc0;
constexpr size_t wide_integer = 0xe0;
constexpr size_t medium_text = 0xe8;
constexpr size_t long_text = 0xf8;

constexpr int64_t tiny_integers = 64;
constexpr int64_t small_integer_bias = 4096;
constexpr size_t longest_medium_text = 4095;
constexpr ptrdiff_t long_length_bytes = 5;
constexpr size_t medium_frame = 2;
constexpr size_t long_frame = 1 + long_length_bytes;

size_t integer_width(int64_t value) {
  if (value >= 0 && value < tiny_integers) return 1;
  if (value >= -small_integer_bias && value < small_integer_bias) return 3;
  const auto magnitude = static_cast<uint64_t>(value < 0 ? ~value : value);
  return std::bit_width(magnitude) / 8 + 3;
}

void write_integer(uint8_t* out, size_t width, int64_t value) {
  if (width == 1) {
    out[0] = static_cast<uint8_t>(tiny_integer + static_cast<size_t>(value));
  } else if (width == 3) {
    const auto biased = static_cast<size_t>(value + small_integer_bias);
    out[0] = static_cast<uint8_t>(small_integer + (biased >> 8));
    out[1] = static_cast<uint8_t>(biased);
  } else {
    out[0] = static_cast<uint8_t>(wide_integer + width - 3);
    std::memcpy(out + 1, &value, width - 2);
  }
  out[width - 1] = out[0];
}

void write_text(uint8_t* out, size_t width, std::string_view text) {
  const size_t size = text.size();
  const size_t frame = (width - size) / 2;
  if (frame == 1) {
    out[0] = static_cast<uint8_t>(size);
  } else {
    out[0] = static_cast<uint8_t>(frame == medium_frame ? medium_text + (size >> 8) : long_text);
    std::memcpy(out + 1, &size, frame - 1);
  }
  if (size > 0) std::memcpy(out + frame, text.data(), size);
  std::reverse_copy(out, out + frame, out + frame + size);
}

}  // namespace

PackedItem::PackedItem(std::string_view text) : text_(text) {
  if (text.empty() || text.size() > digits_.size()) return;
  const char lead = text[text.size() > 1 && text[0] == '-' ? 1 : 0];
  if (lead > '9' || lead < (text.size() == 1 ? '0' : '1')) return;
  const auto [end, error] = std::from_chars(text.begin(), text.end(), integer_);
  is_integer_ = error == std::errc() && end == text.end();
}

std::string_view PackedItem::digits() const {
  if (!text_.empty()) return text_;
  return {digits_.begin(), std::to_chars(digits_.begin(), digits_.end(), integer_).ptr};
}

size_t PackedItem::packed_length() const {
  if (is_integer_) return integer_width(integer_);
  if (text_.size() <= Packed::longest_short_text) return text_.size() + 2;
  return text_.size() + 2 * (text_.size() <= longest_medium_text ? medium_frame : long_frame);
}

uint8_t* PackedItem::write(uint8_t* out) const {
  const size_t width = packed_length();
  is_integer_ ? write_integer(out, width, integer_) : write_text(out, width, text_);
  return out + width;
}

size_t Packed::other_width(const uint8_t* tag, ptrdiff_t inward) {
  if (*tag < small_integer) return 1;
  if (*tag < wide_integer) return 3;
  if (*tag < medium_text) return *tag - wide_integer + 3;
  if (*tag < long_text) return ((*tag - medium_text) << 8) + tag[inward] + 2 * medium_frame;
  size_t size = 0;
  for (ptrdiff_t byte = long_length_bytes; byte > 0; --byte) size = size << 8 | tag[byte * inward];
  return size + 2 * long_frame;
}

PackedItem Packed::decode(const uint8_t* start) {
  const size_t tag = *start;
  if (tag < small_integer) return PackedItem(static_cast<int64_t>(tag - tiny_integer));
  if (tag < wide_integer) {
    const auto biased = static_cast<int64_t>((tag - small_integer) << 8 | start[1]);
    return PackedItem(biased - small_integer_bias);
  }
  if (tag < medium_text) {
    const size_t size = tag - wide_integer + 1;
    uint64_t high_bytes = 0;
    for (size_t byte = 1; byte <= size; ++byte) {
      high_bytes = high_bytes >> 8 | uint64_t{start[byte]} << 56;
    }
    return PackedItem(static_cast<int64_t>(high_bytes) >> (64 - size * 8));
  }
  const size_t frame = tag < long_text ? medium_frame : long_frame;
  return {start + frame, other_width(start, 1) - 2 * frame};
}

Packed::Position Packed::skip(Position position, size_t count) const {
  for (; count > 0; --count) position = next(position);
  return position;
}

Packed::Position Packed::position_of(size_t index) const {
  if (index <= size() / 2) return skip(0, index);
  Position position = length();
  for (size_t steps = size() - index; steps > 0; --steps) position = previous(position);
  return position;
}

std::optional<Packed::Position> Packed::find(const PackedItem& item, size_t stride) const {
  // Equal elements have equal widths, which rules most out without decoding them.
  const size_t wanted = item.packed_length();
  const Position end = length();
  for (Position position = 0; position < end;) {
    const Position after = next(position);
    if (after - position == wanted && at(position) == item) return position;
    position = skip(after, stride - 1);
  }
  return std::nullopt;
}

void Packed::splice(Position position, size_t removed, std::span<const PackedItem> items) {
  size_t added = 0;
  for (const PackedItem& item : items) added += item.packed_length();
  uint8_t* out = block_.splice(position, skip(position, removed) - position, added,
                               size() - removed + items.size());
  for (const PackedItem& item : items) out = item.write(out);
}

Packed Packed::split_off(Position position) {
  Packed tail;
  const size_t moved = length() - position;
  if (moved == 0) return tail;
  size_t count = 0;
  for (Position walked = position; walked < length(); walked = next(walked)) ++count;
  std::memcpy(tail.block_.splice(0, 0, moved, count), block_.data() + position, moved);
  block_.splice(position, moved, 0, size() - count);
  return tail;
}

void Packed::append(const Packed& other) {
  if (other.empty()) return;
  uint8_t* out = block_.splice(length(), 0, other.length(), size() + other.size());
  std::memcpy(out, other.block_.data(), other.length());
}

}  // namespace miniredis
