#pragma once

#include <cstdint>
#include <memory>
#include <string>

#include "protocol/reply.hpp"
#include "protocol/requests.hpp"

namespace miniredis {

using ClientId = uint64_t;

/// What a connection holds for its client, in bytes.
struct BufferSizes {
  /// A connection reports a change of this much, and after any output of this much.
  static constexpr size_t step = size_t{32} * 1024;

  size_t query = 0;
  size_t query_capacity = 0;
  size_t output = 0;
  size_t shared_output = 0;  ///< Part of `output`.
  uint64_t sent = 0;         ///< A running total.
};

/// The commands of one read, on their way to the keyspace, and their replies on the way back. A
/// client has at most one batch under way.
struct Batch {
  ClientId client = 0;
  Requests requests;
  /// The first command not yet run. A batch comes back unfinished when its replies have grown
  /// large, and is sent again once the client has read them.
  size_t next = 0;
  /// A protocol error that follows the commands. It is answered, and the connection closed.
  std::string protocol_error;
  size_t bytes_read = 0;
  BufferSizes buffers;

  OutputBuffer replies;
  bool is_authenticated = false;
  /// Other nodes' replies are still to come, even if every command has been taken.
  bool has_more_replies = false;

  bool is_finished() const { return next == requests.size(); }
};

using BatchPtr = std::shared_ptr<Batch>;

/// Where a client connected from, and to.
struct Endpoints {
  std::string address;
  std::string local_address;
  int descriptor = -1;
  bool is_local = true;  ///< On loopback or a Unix socket.
  bool is_unix_socket = false;
};

/// The keyspace's way back to one client. Everything arrives in the order it was sent.
class ClientLink {
 public:
  enum class Closing : uint8_t { after_output, at_once };

  virtual ~ClientLink() = default;

  virtual void return_batch(BatchPtr batch) = 0;
  /// Output that cannot wait for a batch to return.
  virtual void push(OutputBuffer output) = 0;
  /// The batch may now wait for long, and the client's going must be noticed meanwhile.
  virtual void batch_blocked() = 0;
  /// The last thing sent: the session has ended.
  virtual void close(Closing how) = 0;
};

}  // namespace miniredis
