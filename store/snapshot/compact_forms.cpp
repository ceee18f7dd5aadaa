#include "store/snapshot/compact_forms.hpp"

#include <algorithm>
#include <bit>
#include <cstring>
#include <utility>

#include "base/assert.hpp"

namespace miniredis::rdb {
namespace {

constexpr uint8_t end_mark = 0xff;
/// In a ziplist or zipmap: the length is in the next four bytes.
constexpr uint8_t long_length = 0xfe;
/// In a header: there are too many elements to count there.
constexpr uint64_t uncounted = 0xffff;

// A listpack element's first byte. Below the first of these it is an integer itself.
constexpr uint8_t text_6_bits = 0x80;
constexpr uint8_t integer_13_bits = 0xc0;
constexpr uint8_t text_12_bits = 0xe0;
constexpr uint8_t text_32_bits = 0xf0;
constexpr uint8_t first_wide_integer = 0xf1;
constexpr std::array<size_t, 4> wide_integer_sizes{2, 3, 4, 8};
constexpr size_t listpack_header_bytes = 6;

/// A listpack element ends with its own size, at seven bits a byte.
size_t trailer_bytes(size_t element_size) { return (std::bit_width(element_size) + 6) / 7; }

/// Before these sizes' trailers, older versions put a zero byte, and newer ones do not. Each
/// insists on its own form. Ours is the older, which is the one that RDB 10 has.
bool may_be_padded(size_t element_size) {
  return element_size > 127 && trailer_bytes(element_size + 1) > trailer_bytes(element_size);
}

int64_t extend_sign(uint64_t number, size_t bits) {
  return static_cast<int64_t>(number << (64 - bits)) >> (64 - bits);
}

bool is_right_count(uint64_t stated, uint64_t count) {
  return stated == uncounted || stated == count;
}

void append_number(std::string& out, uint64_t number, size_t size) {
  out.append(reinterpret_cast<const char*>(&number), size);
}

void append_trailer(std::string& out, size_t size) {
  const size_t parts = trailer_bytes(size) + (may_be_padded(size) ? 1 : 0);
  for (size_t part = 0; part < parts; ++part) {
    append_number(out, (size >> 7 * (parts - 1 - part) & 0x7f) | (part == 0 ? 0 : 0x80), 1);
  }
}

void append_integer_element(std::string& out, int64_t integer) {
  const size_t start = out.size();
  const auto bits = static_cast<uint64_t>(integer);
  if (bits < text_6_bits) {
    append_number(out, bits, 1);
  } else if (extend_sign(bits, 13) == integer) {
    append_number(out, integer_13_bits | (bits >> 8 & 0x1f), 1);
    append_number(out, bits, 1);
  } else {
    size_t form = 0;
    while (extend_sign(bits, wide_integer_sizes[form] * 8) != integer) ++form;
    append_number(out, first_wide_integer + form, 1);
    append_number(out, bits, wide_integer_sizes[form]);
  }
  append_trailer(out, out.size() - start);
}

/// Returns the size of the element, for its trailer.
size_t append_text_head(std::string& out, size_t size) {
  const size_t start = out.size();
  if (size < 1U << 6) {
    append_number(out, text_6_bits | size, 1);
  } else if (size < 1U << 12) {
    append_number(out, text_12_bits | size >> 8, 1);
    append_number(out, size, 1);
  } else {
    append_number(out, text_32_bits, 1);
    append_number(out, size, 4);
  }
  return out.size() - start + size;
}

uint64_t listpack_header(size_t bytes, size_t count) {
  return bytes | std::min<uint64_t>(count, uncounted) << 32;
}

}  // namespace

std::string_view ByteCursor::take(uint64_t size) {
  require(size <= rest_.size(), "an element runs past the end of its packed collection");
  const std::string_view taken = rest_.substr(0, size);
  rest_.remove_prefix(size);
  return taken;
}

uint64_t ByteCursor::unsigned_number(size_t size) {
  uint64_t number = 0;
  std::memcpy(&number, take(size).data(), size);
  return number;
}

int64_t ByteCursor::signed_number(size_t size) {
  return extend_sign(unsigned_number(size), size * 8);
}

bool ByteCursor::is_at_end_mark() const {
  const bool is_mark = !rest_.empty() && static_cast<uint8_t>(rest_[0]) == end_mark;
  require(is_mark ? rest_.size() == 1 : rest_.size() > 1,
          "a packed collection does not end where it should");
  return is_mark;
}

ListpackCursor::ListpackCursor(std::string_view bytes, Mends& mends)
    : bytes_(bytes), mends_(mends) {
  require(bytes_.unsigned_number(4) == bytes.size(), "a listpack has the wrong size");
  stated_count_ = bytes_.unsigned_number(2);
}

bool ListpackCursor::more() const {
  if (!bytes_.is_at_end_mark()) return true;
  mends_.expect(is_right_count(stated_count_, count_), "a listpack has the wrong count");
  return false;
}

PackedItem ListpackCursor::next() {
  require(more(), "a listpack has too few elements");
  const size_t left_before = bytes_.left();
  const PackedItem item = element();
  const size_t size = left_before - bytes_.left();
  if (may_be_padded(size)) bytes_.skip_zero();
  size_t stated_size = 0;
  for (const char part : bytes_.take(trailer_bytes(size))) {
    stated_size = stated_size << 7 | (static_cast<uint8_t>(part) & 0x7fU);
  }
  require(stated_size == size, "a listpack element has the wrong size");
  ++count_;
  return item;
}

PackedItem ListpackCursor::element() {
  const uint64_t first = bytes_.byte();
  if (first < text_6_bits) return PackedItem(static_cast<int64_t>(first));
  if (first < integer_13_bits) return bytes_.take(first - text_6_bits);
  if (first < text_12_bits) return PackedItem(extend_sign(first << 8 | bytes_.byte(), 13));
  if (first < text_32_bits) return bytes_.take((first - text_12_bits) << 8 | bytes_.byte());
  if (first == text_32_bits) return bytes_.take(bytes_.unsigned_number(4));
  require(first - first_wide_integer < wide_integer_sizes.size(),
          "a listpack element has an unknown encoding");
  return PackedItem(bytes_.signed_number(wide_integer_sizes[first - first_wide_integer]));
}

ZiplistCursor::ZiplistCursor(std::string_view bytes) : bytes_(bytes) {
  require(bytes_.unsigned_number(4) == bytes.size(), "a ziplist has the wrong size");
  require(bytes_.unsigned_number(4) < bytes.size(), "a ziplist's last element is outside it");
  stated_count_ = bytes_.unsigned_number(2);
}

bool ZiplistCursor::more() const {
  if (!bytes_.is_at_end_mark()) return true;
  require(is_right_count(stated_count_, count_), "a ziplist has the wrong count");
  return false;
}

PackedItem ZiplistCursor::next() {
  require(more(), "a ziplist has too few elements");
  const size_t left_before = bytes_.left();
  const uint8_t first = bytes_.byte();
  require((first == long_length ? bytes_.unsigned_number(4) : first) == previous_size_,
          "a ziplist element has the wrong size");
  const PackedItem item = element();
  previous_size_ = left_before - bytes_.left();
  ++count_;
  return item;
}

PackedItem ZiplistCursor::element() {
  const uint64_t first = bytes_.byte();
  if (first < 0x40) return bytes_.take(first);
  if (first < 0x80) return bytes_.take((first - 0x40) << 8 | bytes_.byte());
  if (first < 0xc0) {
    return bytes_.take(__builtin_bswap32(static_cast<uint32_t>(bytes_.unsigned_number(4))));
  }
  if (first >= 0xf1 && first <= 0xfd) return PackedItem(static_cast<int64_t>(first - 0xf1));
  constexpr std::array<std::pair<uint8_t, size_t>, 5> integer_sizes{
      {{0xfe, 1}, {0xc0, 2}, {0xf0, 3}, {0xd0, 4}, {0xe0, 8}}};
  for (const auto& [encoding, size] : integer_sizes) {
    if (first == encoding) return PackedItem(bytes_.signed_number(size));
  }
  throw Error("a ziplist element has an unknown encoding");
}

ZipmapCursor::ZipmapCursor(std::string_view bytes) : bytes_(bytes) {
  bytes_.byte();  // A count, which stops at 254.
}

PackedItem ZipmapCursor::next() {
  require(more(), "a zipmap has a field without a value");
  const uint8_t first = bytes_.byte();
  const uint64_t size = first == long_length ? bytes_.unsigned_number(4) : first;
  const uint8_t padding = value_is_next_ ? bytes_.byte() : 0;
  value_is_next_ = !value_is_next_;
  return bytes_.take(size + padding).substr(0, size);
}

IntsetCursor::IntsetCursor(std::string_view bytes, Mends& mends)
    : bytes_(bytes), mends_(mends), width_(bytes_.unsigned_number(4)) {
  require(width_ == 2 || width_ == 4 || width_ == 8, "an intset has an unknown encoding");
  const uint64_t count = bytes_.unsigned_number(4);
  require(count * width_ == bytes_.left(), "an intset has the wrong size");
}

PackedItem IntsetCursor::next() {
  const int64_t member = bytes_.signed_number(width_);
  mends_.expect(!previous_ || *previous_ < member, "an intset is out of order");
  previous_ = member;
  return PackedItem(member);
}

ListpackBuilder::ListpackBuilder() : bytes_(listpack_header_bytes, '\0') {}

void ListpackBuilder::add(int64_t integer) {
  append_integer_element(bytes_, integer);
  ++count_;
}

void ListpackBuilder::add(const PackedItem& item) {
  if (item.is_integer()) return add(item.integer());
  const size_t size = append_text_head(bytes_, item.text().size());
  bytes_ += item.text();
  append_trailer(bytes_, size);
  ++count_;
}

std::string_view ListpackBuilder::finish() {
  append_number(bytes_, end_mark, 1);
  const uint64_t header = listpack_header(bytes_.size(), count_);
  std::memcpy(bytes_.data(), &header, listpack_header_bytes);
  return bytes_;
}

void ListpackWriter::put_scratch() {
  if (out_ != nullptr) out_->raw(scratch_);
  bytes_ += scratch_.size();
  scratch_.clear();
}

void ListpackWriter::add(int64_t integer) {
  append_integer_element(scratch_, integer);
  put_scratch();
  ++count_;
}

void ListpackWriter::add(const PackedItem& item) {
  if (item.is_integer()) return add(item.integer());
  const size_t size = append_text_head(scratch_, item.text().size());
  put_scratch();
  if (out_ != nullptr) out_->raw_text(item.text());
  bytes_ += item.text().size();
  append_trailer(scratch_, size);
  put_scratch();
  ++count_;
}

void ListpackWriter::begin(Writer& out) {
  out_ = &out;
  measured_bytes_ = listpack_header_bytes + std::exchange(bytes_, 0) + sizeof end_mark;
  out.length(measured_bytes_);
  append_number(scratch_, listpack_header(measured_bytes_, count_), listpack_header_bytes);
  put_scratch();
}

void ListpackWriter::finish() {
  MINIREDIS_ASSERT(out_ != nullptr && bytes_ + sizeof end_mark == measured_bytes_);
  out_->byte(end_mark);
}

}  // namespace miniredis::rdb
