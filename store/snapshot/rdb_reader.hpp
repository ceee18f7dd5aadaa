#pragma once

#include <cstring>
#include <span>
#include <string>

#include "store/snapshot/rdb_format.hpp"

namespace miniredis {
class InputFile;
}

namespace miniredis::rdb {

/// Reads the format's numbers and strings, or throws an `Error`. It knows how many bytes are left,
/// and checks every length against that first. A view that it returns lasts until its next call.
class Reader {
 public:
  explicit Reader(std::string_view bytes) : window_(bytes), size_(bytes.size()) {}
  explicit Reader(InputFile& file);

  /// Bounds the total size of what is decompressed.
  void limit_expansion(uint64_t bytes) { expansion_left_ = bytes; }
  /// Counts bytes that the data calls for without containing them.
  void expand_by(uint64_t bytes);

  Mends& mends() { return mends_; }

  uint64_t offset() const { return window_offset_ + position_; }
  uint64_t remaining() const { return size_ - offset(); }
  /// Of all that has been read from a file.
  uint64_t checksum() const { return rdb::checksum(checksum_, window_.substr(0, position_)); }

  std::string_view raw(uint64_t size) {
    if (size > window_.size() - position_) refill(size);
    position_ += size;
    return {window_.data() + position_ - size, size};
  }
  uint8_t byte() { return static_cast<uint8_t>(raw(1)[0]); }
  template <class Number>
  Number little_endian() {
    Number number;
    std::memcpy(&number, raw(sizeof number).data(), sizeof number);
    return number;
  }
  uint64_t length() { return length_from(byte()); }
  /// A number of things to come, each of at least a byte.
  uint64_t count();

  /// A string's start, which tells its size before its text is read.
  struct StringStart {
    enum class Form : uint8_t { plain, integer, compressed };
    Form form = Form::plain;
    uint64_t size = 0;
    uint64_t compressed_size = 0;
  };
  StringStart string_start();
  std::string_view string(const StringStart& start);
  void copy_string(const StringStart& start, std::span<char> into);
  std::string_view string() { return string(string_start()); }

 private:
  uint64_t length_from(uint8_t first);
  StringStart integer_string(int64_t value);
  StringStart compressed_string();
  void require_bytes(uint64_t size) const;
  void refill(uint64_t wanted);

  InputFile* file_ = nullptr;
  std::string buffer_;
  std::string_view window_;  ///< The part of the input that is at hand.
  size_t position_ = 0;      ///< In the window.
  uint64_t window_offset_ = 0;
  uint64_t size_;
  uint64_t checksum_ = 0;  ///< Of what came before the window.
  uint64_t expansion_left_ = UINT64_MAX;
  Mends mends_;
  std::string text_;  ///< The last string that had to be decoded.
};

}  // namespace miniredis::rdb
