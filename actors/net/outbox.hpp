#pragma once

#include <list>

#include "actors/net/stream.hpp"
#include "protocol/reply.hpp"

namespace miniredis {

/// Output that a client has not taken yet.
class Outbox {
 public:
  /// Writes what the socket takes now, and keeps the rest. `output` is left empty, and keeps its
  /// memory for reuse if it can.
  void send(Stream& stream, OutputBuffer& output);
  /// Makes one write, of a bounded size.
  void flush(Stream& stream);

  bool empty() const { return queue_.empty(); }
  size_t bytes() const { return bytes_; }
  /// The part of them that others may be sending too.
  size_t shared_bytes() const { return shared_bytes_; }
  /// A running total.
  uint64_t sent_bytes() const { return sent_bytes_; }
  /// A write has failed, so all output is discarded from now on.
  bool is_broken() const { return is_broken_; }

 private:
  struct Piece {
    OutputBuffer own;
    SharedText shared;

    std::string_view view() const { return shared.owner ? shared.text : own.view(); }
  };

  size_t settled_by(Stream::Transfer transfer, size_t offered);
  void keep_copy(std::string_view bytes);
  void keep_in_pieces(const OutputBuffer& output);
  void drop_front(size_t count);

  std::list<Piece> queue_;
  size_t sent_of_first_ = 0;
  size_t bytes_ = 0;
  size_t shared_bytes_ = 0;
  uint64_t sent_bytes_ = 0;
  bool is_broken_ = false;
};

}  // namespace miniredis
