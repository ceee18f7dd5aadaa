#include "store/snapshot/rdb_writer.hpp"

#include <lzf.h>

#include <bit>

namespace miniredis::rdb {
namespace {

static_assert(std::endian::native == std::endian::little);

constexpr size_t shortest_compressed_string = 21;
/// What the longer header of a compressed string takes.
constexpr size_t least_saving = 4;
constexpr size_t longest_int32_text = 11;

size_t bytes_of_length(uint64_t value) {
  return value < 1U << 6 ? 1 : value < 1U << 14 ? 2 : value <= UINT32_MAX ? 5 : 9;
}

void append_length(std::string& out, uint64_t value) {
  const size_t size = bytes_of_length(value);
  if (size == 1) return out.push_back(static_cast<char>(value));
  const uint64_t first = size == 2   ? length_14_bits | value >> 8
                         : size == 5 ? length_32_bits
                                     : length_64_bits;
  out.push_back(static_cast<char>(first));
  for (size_t left = size - 1; left-- > 0;) out.push_back(static_cast<char>(value >> left * 8));
}

}  // namespace

void Chunk::append(const Chunk& other) {
  for (const auto [offset, size] : other.compressible) {
    compressible.push_back({bytes.size() + offset, size});
  }
  bytes += other.bytes;
}

void Chunk::compress_into(std::string& out) const {
  std::string packed;
  size_t copied = 0;
  for (const auto [offset, size] : compressible) {
    if (packed.size() < size) packed.resize(size);
    const size_t packed_size =
        lzf_compress(&bytes[offset], static_cast<unsigned>(size), packed.data(),
                     static_cast<unsigned>(size - least_saving));
    if (packed_size == 0) continue;
    out.append(bytes, copied, offset - bytes_of_length(size) - copied);
    out.push_back(static_cast<char>(string_as_lzf));
    append_length(out, packed_size);
    append_length(out, size);
    out.append(packed, 0, packed_size);
    copied = offset + size;
  }
  out.append(bytes, copied);
}

void Writer::length(uint64_t value) { append_length(tail().bytes, value); }

void Writer::string(std::string_view text) {
  text.size() <= longest_int32_text ? item(text) : plain_string(text);
}

void Writer::item(const PackedItem& item) {
  if (!item.is_integer() || !try_integer(item.integer())) plain_string(item.text());
}

bool Writer::try_integer(int64_t value) {
  if (std::in_range<int8_t>(value)) {
    byte(string_as_int8);
    little_endian(static_cast<int8_t>(value));
  } else if (std::in_range<int16_t>(value)) {
    byte(string_as_int16);
    little_endian(static_cast<int16_t>(value));
  } else if (std::in_range<int32_t>(value)) {
    byte(string_as_int32);
    little_endian(static_cast<int32_t>(value));
  }
  return std::in_range<int32_t>(value);
}

void Writer::plain_string(std::string_view text) {
  if (text.size() <= longest_copied_string || !borrows()) return copied_string(text);
  length(text.size());
  raw_text(text);
}

void Writer::raw_text(std::string_view text) {
  if (text.size() <= longest_copied_string || !borrows()) return raw(text);
  borrowed_.push_back({text});
}

void Writer::copied_string(std::string_view text) {
  Chunk& chunk = tail();
  append_length(chunk.bytes, text.size());
  if (text.size() >= shortest_compressed_string && text.size() <= INT32_MAX) {
    chunk.compressible.push_back({chunk.bytes.size(), text.size()});
  }
  chunk.bytes.append(text);
}

void Writer::copy_borrowed(size_t most_bytes) {
  Borrowed& first = borrowed_.front();
  const std::string_view piece = first.text.substr(0, most_bytes);
  chunk_.bytes.append(piece);
  first.text.remove_prefix(piece.size());
  if (!first.text.empty()) return;
  chunk_.append(first.after);
  borrowed_.pop_front();
}

}  // namespace miniredis::rdb
