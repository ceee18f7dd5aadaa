#pragma once

#include <string>
#include <string_view>

#include "store/snapshot/rdb_format.hpp"
#include "store/snapshot/rdb_writer.hpp"
#include "store/types/packed.hpp"

/// The forms in which Redis keeps a small collection, and which it saves as one string. Each
/// cursor checks what it steps over, and throws an `Error` rather than read outside the string.
namespace miniredis::rdb {

/// The bytes that a cursor has yet to read.
class ByteCursor {
 public:
  explicit ByteCursor(std::string_view bytes) : rest_(bytes) {}

  size_t left() const { return rest_.size(); }
  std::string_view take(uint64_t size);
  uint8_t byte() { return static_cast<uint8_t>(take(1)[0]); }
  /// Takes the next byte if it is 0.
  void skip_zero() { rest_.remove_prefix(rest_.starts_with('\0') ? 1 : 0); }
  /// Little-endian, of up to 8 bytes.
  uint64_t unsigned_number(size_t size);
  int64_t signed_number(size_t size);
  /// Whether the end mark comes next. Nothing may follow it.
  bool is_at_end_mark() const;

 private:
  std::string_view rest_;
};

class ListpackCursor {
 public:
  ListpackCursor(std::string_view bytes, Mends& mends);
  bool more() const;
  PackedItem next();

 private:
  PackedItem element();

  ByteCursor bytes_;
  Mends& mends_;
  uint64_t stated_count_ = 0;
  uint64_t count_ = 0;
};

class ZiplistCursor {
 public:
  explicit ZiplistCursor(std::string_view bytes);
  bool more() const;
  PackedItem next();

 private:
  PackedItem element();

  ByteCursor bytes_;
  uint64_t stated_count_ = 0;
  uint64_t count_ = 0;
  size_t previous_size_ = 0;
};

/// Fields and values in turn.
class ZipmapCursor {
 public:
  explicit ZipmapCursor(std::string_view bytes);
  bool more() const { return !bytes_.is_at_end_mark(); }
  PackedItem next();

 private:
  ByteCursor bytes_;
  bool value_is_next_ = false;
};

class IntsetCursor {
 public:
  IntsetCursor(std::string_view bytes, Mends& mends);
  bool more() const { return bytes_.left() > 0; }
  PackedItem next();

 private:
  ByteCursor bytes_;
  Mends& mends_;
  size_t width_;
  std::optional<int64_t> previous_;
};

class ListpackBuilder {
 public:
  ListpackBuilder();
  void add(int64_t integer);
  void add(const PackedItem& item);
  /// Lasts as long as the builder.
  std::string_view finish();

 private:
  std::string bytes_;
  size_t count_ = 0;
};

/// For a listpack that is too large to build. Its size comes first, so all its elements are added
/// twice: to be measured, and after `begin` to be written.
class ListpackWriter {
 public:
  void add(int64_t integer);
  void add(const PackedItem& item);
  /// `out` must last until `finish`.
  void begin(Writer& out);
  void finish();

 private:
  void put_scratch();

  Writer* out_ = nullptr;
  std::string scratch_;
  size_t bytes_ = 0;
  size_t count_ = 0;
  size_t measured_bytes_ = 0;
};

}  // namespace miniredis::rdb
