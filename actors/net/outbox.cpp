#include "actors/net/outbox.hpp"

namespace miniredis {
namespace {

/// Smaller pieces are joined, so that a backlog of them costs neither a buffer nor a write each.
constexpr size_t joined_bytes = size_t{64} * 1024;

}  // namespace

/// How many bytes need no more thought: those written, or all if the stream is broken.
size_t Outbox::write(Stream& stream, std::string_view bytes) {
  const Stream::Transfer transfer = is_broken_ ? Stream::Transfer{} : stream.write(bytes);
  is_broken_ |= transfer.has_ended;
  return is_broken_ ? bytes.size() : transfer.bytes;
}

void Outbox::send(Stream& stream, OutputBuffer& output) {
  const size_t sent = empty() && !output.empty() ? write(stream, output.view()) : 0;
  const std::string_view rest = output.view().substr(sent);
  bytes_ += rest.size();
  if (rest.size() >= joined_bytes) {
    if (empty()) sent_of_first_ = sent;
    queue_.push_back(std::move(output));
    return;
  }
  if (!rest.empty()) {
    if (empty() || queue_.back().size() >= joined_bytes) queue_.emplace_back();
    queue_.back().append(rest);
  }
  output.clear();
}

void Outbox::flush(Stream& stream) {
  while (!empty()) {
    const std::string_view rest = queue_.front().view().substr(sent_of_first_);
    const size_t sent = write(stream, rest);
    bytes_ -= sent;
    sent_of_first_ += sent;
    if (sent < rest.size()) return;
    queue_.pop_front();
    sent_of_first_ = 0;
  }
}

}  // namespace miniredis
