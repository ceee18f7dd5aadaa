#pragma once

// The encoding of what nodes send each other: numbers as LEB128 varints, and text as its length
// followed by its bytes. Fields have no tags, so any change of layout needs a new wire_version.

#include <cstddef>
#include <cstdint>
#include <stdexcept>
#include <string>
#include <string_view>

namespace miniredis {

inline constexpr uint64_t wire_version = 1;

/// One unbroken life of a link to another process. Never reused, and never 0.
using LinkId = uint64_t;

/// The bytes are not what a WireWriter would have written.
class WireError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// Appends to a string.
class WireWriter {
 public:
  explicit WireWriter(std::string& bytes) : bytes_(bytes) {}

  void number(uint64_t value) {
    for (; value >= 0x80; value >>= 7) bytes_.push_back(static_cast<char>(value | 0x80));
    bytes_.push_back(static_cast<char>(value));
  }

  void text(std::string_view value) {
    number(value.size());
    bytes_.append(value);
  }

  /// Fields that another writer has encoded.
  void raw(std::string_view fields) { bytes_.append(fields); }

 private:
  std::string& bytes_;
};

/// Reads in the order of writing, and throws WireError rather than read past the end.
class WireReader {
 public:
  explicit WireReader(std::string_view bytes) : rest_(bytes) {}

  uint64_t number() {
    if (rest_.empty() || static_cast<uint8_t>(rest_.front()) >= 0x80) return long_number();
    const auto value = static_cast<uint8_t>(rest_.front());
    rest_.remove_prefix(1);
    return value;
  }

  /// A number of items that take at least a byte each, so it is safe to reserve room for them.
  size_t count() {
    const uint64_t value = number();
    if (value > rest_.size()) throw_cut_short();
    return value;
  }

  /// A view into the reader's bytes.
  std::string_view text() {
    const size_t size = count();
    const std::string_view value(rest_.data(), size);
    rest_.remove_prefix(size);
    return value;
  }

  bool done() const { return rest_.empty(); }
  /// What has not been read yet. It stays unread.
  std::string_view rest() const { return rest_; }

 private:
  uint64_t long_number();
  [[noreturn]] static void throw_cut_short();

  std::string_view rest_;
};

}  // namespace miniredis
