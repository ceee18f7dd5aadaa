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
  void flush(Stream& stream);

  bool empty() const { return queue_.empty(); }
  size_t bytes() const { return bytes_; }
  /// A write has failed, so all output is discarded from now on.
  bool is_broken() const { return is_broken_; }

 private:
  size_t write(Stream& stream, std::string_view bytes);

  std::list<OutputBuffer> queue_;
  size_t sent_of_first_ = 0;
  size_t bytes_ = 0;
  bool is_broken_ = false;
};

}  // namespace miniredis
