#pragma once

#include <deque>

#include "store/snapshot/files.hpp"
#include "store/snapshot/value_encoder.hpp"

/// A value of any size as a run of short pieces. Put together they are its type's tag and its
/// contents, as in a snapshot, so a cut may fall anywhere: even inside an element.
namespace miniredis {

/// Encodes a value as its pieces are taken. The value must not change until the last one has been.
class ValueCutter {
 public:
  explicit ValueCutter(const Value& value);

  bool is_done() const { return !encoder_ && !out_.has_borrowed() && offset_ == ready_.size(); }
  /// At most `most_bytes`, and the last may be empty. The view lasts until the next call.
  std::string_view next(size_t most_bytes);

 private:
  std::unique_ptr<rdb::ValueEncoder> encoder_;  ///< Null once it has written everything.
  rdb::Writer out_{rdb::Writer::LongStrings::borrowed};
  std::string ready_;
  size_t offset_ = 0;  ///< In `ready_`.
};

/// Pieces that have arrived. Each is freed as it is read, so that a value that is being decoded
/// does not take its memory twice.
class ValuePieces final : public InputFile {
 public:
  void add(std::string_view piece);

  uint64_t size() const override { return size_; }
  size_t read(std::span<char> into) override;

 private:
  std::deque<std::string> pieces_;
  size_t offset_ = 0;  ///< In the first.
  uint64_t size_ = 0;
};

}  // namespace miniredis
