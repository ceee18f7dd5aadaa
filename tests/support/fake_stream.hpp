#pragma once

#include <string>

#include "actors/net/stream.hpp"

namespace miniredis {

/// A socket in memory. The public fields and `send` are the client's end.
class FakeStream final : public Stream {
 public:
  std::string received;
  size_t room = SIZE_MAX;  ///< How much more the server may write.
  bool is_closed = false;
  bool throws_on_read = false;
  Endpoints address{"127.0.0.1:50000", "127.0.0.1:6379", 7};

  void send(std::string_view bytes) {
    unread_ += bytes;
    wake();
  }
  void end_input() {
    has_ended_ = true;
    wake();
  }
  void make_room(size_t bytes) {
    room = bytes;
    wake();
  }
  size_t unread_bytes() const { return unread_.size() - read_; }

  void move_to(boost::asio::io_context& /*io*/) override {}
  Endpoints endpoints() const override { return address; }
  void keep_alive(int /*seconds*/) override {}
  Transfer read(std::span<char> space) override;
  Transfer write(std::string_view bytes) override;
  void on_ready(std::function<void(Readiness)> notify) override { notify_ = std::move(notify); }
  void wait(Readiness readiness) override;
  void close() override;

 private:
  void wake();

  std::function<void(Readiness)> notify_;
  std::string unread_;
  size_t read_ = 0;
  bool has_ended_ = false;
  bool awaits_input_ = false;
  bool awaits_room_ = false;
};

}  // namespace miniredis
