#include "store/snapshot/rdb_reader.hpp"

#include <lzf.h>

#include <algorithm>
#include <utility>

#include "base/pace.hpp"
#include "store/snapshot/files.hpp"

namespace miniredis::rdb {
namespace {

using Form = Reader::StringStart::Form;

constexpr size_t window_bytes = size_t{256} * 1024;
/// Three bytes of LZF repeat at most 264.
constexpr uint64_t best_compression = 88;

}  // namespace

Reader::Reader(InputFile& file) : file_(&file), size_(file.size()) {}

void Reader::expand_by(uint64_t bytes) {
  if (bytes > expansion_left_) throw Error("it expands too far", Error::Kind::too_large);
  expansion_left_ -= bytes;
}

void Reader::require_bytes(uint64_t size) const {
  if (size <= remaining()) return;
  throw Error("unexpected end of data, so it is truncated or a length is corrupt (" +
              std::to_string(size) + " more bytes needed, " + std::to_string(remaining()) +
              " left)");
}

void Reader::refill(uint64_t wanted) {
  require_bytes(wanted);
  const size_t size = std::min<uint64_t>(std::max<uint64_t>(wanted, window_bytes), remaining());
  checksum_ = checksum();
  size_t filled = window_.size() - position_;
  buffer_.erase(0, position_);
  buffer_.resize(size);
  if (buffer_.capacity() > 4 * window_bytes && size <= window_bytes) buffer_.shrink_to_fit();
  window_offset_ += std::exchange(position_, 0);
  window_ = buffer_;
  while (filled < size) {
    const size_t count = file_->read(std::span(buffer_).subspan(filled));
    require(count > 0, "the file was truncated while it was being read");
    filled += count;
  }
}

uint64_t Reader::length_from(uint8_t first) {
  if (first < length_14_bits) return first;
  if (first < length_32_bits) return uint64_t{first - unsigned{length_14_bits}} << 8 | byte();
  if (first == length_32_bits) return __builtin_bswap32(little_endian<uint32_t>());
  require(first == length_64_bits, "a length has an unknown encoding");
  return __builtin_bswap64(little_endian<uint64_t>());
}

uint64_t Reader::count() {
  const uint64_t count = length();
  require_bytes(count);
  return count;
}

Reader::StringStart Reader::string_start() {
  switch (const uint8_t first = byte()) {
    case string_as_int8:
      return integer_string(little_endian<int8_t>());
    case string_as_int16:
      return integer_string(little_endian<int16_t>());
    case string_as_int32:
      return integer_string(little_endian<int32_t>());
    case string_as_lzf:
      return compressed_string();
    default:
      const uint64_t size = length_from(first);
      require_bytes(size);
      return {Form::plain, size};
  }
}

Reader::StringStart Reader::integer_string(int64_t value) {
  text_ = std::to_string(value);
  return {Form::integer, text_.size()};
}

Reader::StringStart Reader::compressed_string() {
  const uint64_t compressed_size = length();
  const uint64_t size = length();
  require_bytes(compressed_size);
  require(size > 0 && std::max(size, compressed_size) <= UINT32_MAX &&
              size <= compressed_size * best_compression,
          "a compressed string has an impossible length");
  expand_by(size);
  return {Form::compressed, size, compressed_size};
}

std::string_view Reader::string(const StringStart& start) {
  if (start.form == Form::plain) return raw(start.size);
  if (start.form == Form::compressed) {
    text_.resize(start.size);
    copy_string(start, text_);
  }
  return text_;
}

void Reader::copy_string(const StringStart& start, std::span<char> into) {
  if (start.form == Form::integer) {
    text_.copy(into.data(), into.size());
  } else if (start.form == Form::compressed) {
    const std::string_view packed = raw(start.compressed_size);
    require(lzf_decompress(packed.data(), static_cast<unsigned>(packed.size()), into.data(),
                           static_cast<unsigned>(into.size())) == into.size(),
            "a compressed string is corrupt");
  } else {
    while (!into.empty()) {
      const std::string_view piece = raw(std::min(into.size(), window_bytes));
      into = into.subspan(piece.copy(into.data(), piece.size()));
      Pace::step(Pace::work_for_bytes(piece.size()));
    }
  }
}

}  // namespace miniredis::rdb
