#include "protocol/link_stream.hpp"

#include <algorithm>
#include <utility>

#include "base/attempt.hpp"

namespace miniredis {
namespace {

/// Roughly what framing adds, so that the limits bound tiny messages too.
constexpr size_t fixed_cost = 64;
/// The most that is set aside on the peer's word alone.
constexpr uint64_t largest_reservation = uint64_t{1} << 30;

size_t cost_of(const std::string& bytes) { return bytes.size() + fixed_cost; }

}  // namespace

void LinkStream::queue(std::string message) {
  queued_bytes_ += cost_of(message);
  queue_.push_back(std::move(message));
}

size_t LinkStream::backlog_bytes() const {
  return queue_.empty() ? 0 : queued_bytes_ - cost_of(queue_.front());
}

std::optional<LinkChunk> LinkStream::next_chunk() {
  if (queue_.empty() || sent_ - received_by_peer_ >= window_bytes) return std::nullopt;
  std::string& message = queue_.front();
  const size_t size = message.size();
  const size_t message_cost = cost_of(message);
  LinkChunk chunk{size <= chunk_bytes ? std::move(message)
                                      : message.substr(sent_of_first_, chunk_bytes)};
  sent_ += cost_of(chunk.bytes);
  sent_of_first_ += chunk.bytes.size();
  chunk.bytes_to_follow = size - sent_of_first_;
  if (chunk.bytes_to_follow == 0) {
    queued_bytes_ -= message_cost;
    sent_of_first_ = 0;
    queue_.pop_front();
  }
  return chunk;
}

void LinkStream::peer_has_received(uint64_t offset) {
  received_by_peer_ = std::clamp(offset, received_by_peer_, sent_);
}

std::optional<std::string> LinkStream::receive(LinkChunk chunk) {
  received_ += cost_of(chunk.bytes);
  if (arriving_.empty()) {
    if (chunk.bytes_to_follow == 0) return std::move(chunk.bytes);
    const Attempt attempt;
    arriving_.reserve(chunk.bytes.size() + std::min(chunk.bytes_to_follow, largest_reservation));
  }
  arriving_ += chunk.bytes;
  if (chunk.bytes_to_follow > 0) return std::nullopt;
  return std::exchange(arriving_, {});
}

}  // namespace miniredis
