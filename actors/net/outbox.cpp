#include "actors/net/outbox.hpp"

#include <algorithm>
#include <array>

namespace miniredis {
namespace {

/// Smaller pieces are joined, so that a backlog of them costs neither a buffer nor a write each.
constexpr size_t joined_bytes = size_t{64} * 1024;

/// The kernel would go on copying for as long as the client reads, while other clients wait.
constexpr size_t bytes_per_write = size_t{512} * 1024;

}  // namespace

/// How many bytes need no more thought: those written, or all if the stream is broken.
size_t Outbox::settled_by(Stream::Transfer transfer, size_t offered) {
  is_broken_ = transfer.has_ended;
  sent_bytes_ += transfer.bytes;
  return is_broken_ ? offered : transfer.bytes;
}

void Outbox::send(Stream& stream, OutputBuffer& output) {
  if (is_broken_ || output.empty()) return output.clear();
  const bool is_next = empty();
  if (!output.insertions().empty()) {
    keep_in_pieces(output);
    output.clear();
    if (is_next) flush(stream);
    return;
  }

  const std::string_view bytes = output.view();
  const size_t sent =
      is_next ? settled_by(stream.write(bytes.substr(0, bytes_per_write)), bytes.size()) : 0;
  if (bytes.size() - sent < joined_bytes) {
    keep_copy(bytes.substr(sent));
    return output.clear();
  }
  if (is_next) sent_of_first_ = sent;
  bytes_ += bytes.size() - sent;
  queue_.push_back({std::move(output)});
}

void Outbox::keep_copy(std::string_view bytes) {
  if (bytes.empty()) return;
  if (empty() || queue_.back().shared.owner || queue_.back().own.size() >= joined_bytes)
    queue_.emplace_back();
  queue_.back().own.append(bytes);
  bytes_ += bytes.size();
}

void Outbox::keep_in_pieces(const OutputBuffer& output) {
  size_t kept = 0;
  for (const auto& [offset, shared] : output.insertions()) {
    keep_copy(output.view().substr(kept, offset - kept));
    kept = offset;
    queue_.push_back({.shared = shared});
  }
  keep_copy(output.view().substr(kept));
  bytes_ += output.shared_bytes();
  shared_bytes_ += output.shared_bytes();
}

void Outbox::flush(Stream& stream) {
  std::array<std::string_view, Stream::most_pieces> pieces;
  size_t count = 0;
  size_t room = bytes_per_write;
  for (auto at = queue_.begin(); at != queue_.end() && count < pieces.size() && room > 0; ++at) {
    pieces[count] = at->view().substr(count == 0 ? sent_of_first_ : 0, room);
    room -= pieces[count++].size();
  }
  if (count > 0) drop_front(settled_by(stream.write_pieces({pieces.data(), count}), bytes_));
}

void Outbox::drop_front(size_t count) {
  bytes_ -= count;
  while (count > 0) {
    const Piece& first = queue_.front();
    const size_t dropped = std::min(count, first.view().size() - sent_of_first_);
    count -= dropped;
    sent_of_first_ += dropped;
    if (first.shared.owner) shared_bytes_ -= dropped;
    if (sent_of_first_ < first.view().size()) return;
    queue_.pop_front();
    sent_of_first_ = 0;
  }
}

}  // namespace miniredis
