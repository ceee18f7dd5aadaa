#pragma once

#include <cstddef>
#include <cstdint>
#include <deque>
#include <optional>
#include <string>

namespace miniredis {

/// A piece of a message.
struct LinkChunk {
  std::string bytes;
  uint64_t bytes_to_follow = 0;  ///< 0 in a message's last chunk.
};

/// Both directions of one link. It cuts messages into chunks and joins them again, and keeps what
/// is under way within a window, so that nothing sent later waits long behind it. Offsets count the
/// bytes of chunks, plus a fixed cost for each.
class LinkStream {
 public:
  static constexpr size_t chunk_bytes = size_t{64} << 10;
  static constexpr size_t window_bytes = size_t{1} << 20;

  void queue(std::string message);
  /// What waits behind the message that is being sent.
  size_t backlog_bytes() const;
  /// Nothing if the queue is empty or the window is full.
  std::optional<LinkChunk> next_chunk();
  uint64_t sent() const { return sent_; }
  void peer_has_received(uint64_t offset);

  /// Gives the message that this chunk completes, if it does.
  std::optional<std::string> receive(LinkChunk chunk);
  uint64_t received() const { return received_; }
  /// The offset to tell the peer, who then counts as told.
  uint64_t acknowledge() { return acknowledged_ = received_; }
  /// Whether the peer should be told even if there is nothing else to send.
  bool owes_acknowledgement() const { return received_ - acknowledged_ >= window_bytes / 4; }

 private:
  std::deque<std::string> queue_;
  size_t queued_bytes_ = 0;
  size_t sent_of_first_ = 0;
  uint64_t sent_ = 0;
  uint64_t received_by_peer_ = 0;

  std::string arriving_;
  uint64_t received_ = 0;
  uint64_t acknowledged_ = 0;
};

}  // namespace miniredis
