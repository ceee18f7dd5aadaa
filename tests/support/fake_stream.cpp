#include "tests/support/fake_stream.hpp"

#include <stdexcept>
#include <utility>

namespace miniredis {

Stream::Transfer FakeStream::read(std::span<char> space) {
  if (throws_on_read) throw std::runtime_error("a fault in the socket");
  const size_t count = unread_.copy(space.data(), space.size(), read_);
  read_ += count;
  if (read_ == unread_.size()) {
    unread_.clear();
    read_ = 0;
  }
  return {count, count == 0 && has_ended_};
}

Stream::Transfer FakeStream::write(std::string_view bytes) {
  bytes = bytes.substr(0, room);
  received += bytes;
  room -= bytes.size();
  return {bytes.size()};
}

void FakeStream::wait(Readiness readiness) {
  (readiness == Readiness::readable ? awaits_input_ : awaits_room_) = true;
  wake();
}

void FakeStream::close() {
  is_closed = true;
  notify_ = nullptr;
}

void FakeStream::wake() {
  if (!notify_) return;
  if ((!unread_.empty() || has_ended_) && std::exchange(awaits_input_, false))
    notify_(Readiness::readable);
  if (room > 0 && std::exchange(awaits_room_, false)) notify_(Readiness::writable);
}

}  // namespace miniredis
