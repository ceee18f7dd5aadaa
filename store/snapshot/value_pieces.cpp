#include "store/snapshot/value_pieces.hpp"

#include "base/assert.hpp"

namespace miniredis {

ValueCutter::ValueCutter(const Value& value) : encoder_(rdb::encoder_of(value)) {
  out_.tag(rdb::tag_of(value.type()));
}

std::string_view ValueCutter::next(size_t most_bytes) {
  MINIREDIS_ASSERT(!is_done() && most_bytes > 0);
  if (offset_ == ready_.size()) {
    if (out_.has_borrowed()) {
      out_.copy_borrowed(most_bytes);
    } else if (encoder_->write_some(out_, most_bytes - most_bytes / 8)) {
      // It overshoots by part of an element, for which the rest of the piece has room.
      encoder_.reset();
    }
    ready_ = out_.take().bytes;
    offset_ = 0;
  }
  const std::string_view piece = std::string_view(ready_).substr(offset_, most_bytes);
  offset_ += piece.size();
  return piece;
}

void ValuePieces::add(std::string_view piece) {
  if (!piece.empty()) pieces_.emplace_back(piece);
  size_ += piece.size();
}

size_t ValuePieces::read(std::span<char> into) {
  if (pieces_.empty()) return 0;
  const size_t count = pieces_.front().copy(into.data(), into.size(), offset_);
  offset_ += count;
  if (offset_ == pieces_.front().size()) {
    pieces_.pop_front();
    offset_ = 0;
  }
  return count;
}

}  // namespace miniredis
