#pragma once

#include <functional>
#include <span>
#include <string_view>

#include "keyspace/core/batch.hpp"

namespace boost::asio {
class io_context;
}

namespace miniredis {

/// A client's socket. Reads and writes never block, and waiting holds no buffer.
class Stream {
 public:
  enum class Readiness : bool { readable, writable };

  struct Transfer {
    size_t bytes = 0;        ///< 0 if it would have blocked, or has ended.
    bool has_ended = false;  ///< By the client's closing, or by an error.
  };

  virtual ~Stream() = default;

  /// Hands the socket to another loop, before it is first used.
  virtual void move_to(boost::asio::io_context& io) = 0;

  virtual Endpoints endpoints() const = 0;
  /// TCP keep-alive after this many idle seconds; 0 is none.
  virtual void keep_alive(int seconds) = 0;

  virtual Transfer read(std::span<char> room) = 0;
  virtual Transfer write(std::string_view bytes) = 0;

  static constexpr size_t most_pieces = 16;
  /// Writes them as one run of bytes.
  virtual Transfer write_pieces(std::span<const std::string_view> pieces) {
    Transfer total;
    for (const std::string_view piece : pieces) {
      const Transfer one = write(piece);
      total = {total.bytes + one.bytes, one.has_ended};
      if (one.bytes < piece.size()) break;
    }
    return total;
  }

  /// `notify` is called once for each `wait`, on the loop, until `close`.
  virtual void on_ready(std::function<void(Readiness)> notify) = 0;
  virtual void wait(Readiness readiness) = 0;
  virtual void close() = 0;
};

}  // namespace miniredis
