#pragma once

#include <cstring>
#include <list>
#include <string>
#include <vector>

#include "store/snapshot/rdb_format.hpp"
#include "store/types/packed.hpp"

namespace miniredis::rdb {

/// Encoded bytes, and which strings in them are worth compressing. That is left for later so that
/// another thread can do it.
struct Chunk {
  struct PlainString {
    size_t offset = 0;  ///< Of its first byte, after its length.
    size_t size = 0;
  };

  std::string bytes;
  std::vector<PlainString> compressible;

  size_t footprint() const { return bytes.size() + compressible.size() * sizeof(PlainString); }
  void append(const Chunk& other);
  /// Appends the bytes to `out`, with each string compressed if that makes it shorter.
  void compress_into(std::string& out) const;
};

/// Writes the format's numbers and strings.
class Writer {
 public:
  /// With `borrowed`, the text of a string above `longest_copied_string` is copied only by
  /// `copy_borrowed`, a piece at a time, and must stay as it is until then.
  enum class LongStrings : bool { copied, borrowed };
  static constexpr size_t longest_copied_string = size_t{1} << 20;

  explicit Writer(LongStrings long_strings = LongStrings::copied) : long_strings_(long_strings) {}

  void tag(Tag tag) { byte(static_cast<uint8_t>(tag)); }
  void byte(uint8_t value) { tail().bytes.push_back(static_cast<char>(value)); }
  void raw(std::string_view bytes) { tail().bytes.append(bytes); }
  template <class Number>
  void little_endian(Number number) {
    raw({reinterpret_cast<const char*>(&number), sizeof number});
  }
  void length(uint64_t value);
  void string(std::string_view text);
  /// Never borrowed, nor written as an integer.
  void copied_string(std::string_view text);
  void item(const PackedItem& item);

  bool borrows() const { return long_strings_ == LongStrings::borrowed; }
  /// Like `raw`, but a long text is borrowed.
  void raw_text(std::string_view text);
  bool has_borrowed() const { return !borrowed_.empty(); }
  void copy_borrowed(size_t most_bytes);

  /// These concern what comes before the first borrowed text.
  size_t size() const { return chunk_.bytes.size(); }
  size_t footprint() const { return chunk_.footprint(); }
  void reserve(size_t bytes) { chunk_.bytes.reserve(bytes); }
  Chunk take() { return std::exchange(chunk_, {}); }

 private:
  struct Borrowed {
    std::string_view text;
    Chunk after;
  };

  Chunk& tail() { return borrowed_.empty() ? chunk_ : borrowed_.back().after; }
  bool try_integer(int64_t value);
  void plain_string(std::string_view text);

  Chunk chunk_;
  std::list<Borrowed> borrowed_;
  LongStrings long_strings_;
};

}  // namespace miniredis::rdb
