// Under TLS, what a caller waits for is not always what the socket must become. During the
// handshake a read may need room and a write may need input, and a read may need nothing at all,
// because OpenSSL holds bytes that the socket no longer has. So each direction remembers what it
// was last stopped by, and a wait is for that.

#include "actors/net/tls_stream.hpp"

#include <openssl/err.h>
#include <openssl/ssl.h>

#include <array>
#include <new>
#include <optional>
#include <utility>

#include "actors/net/certificates.hpp"

namespace miniredis {
namespace {

using Readiness = Stream::Readiness;

constexpr std::array both_ways{Readiness::readable, Readiness::writable};

class TlsStream final : public Stream, public std::enable_shared_from_this<TlsStream> {
 public:
  TlsStream(SSL_CTX& context, std::shared_ptr<Stream> socket, Log log)
      : socket_(std::move(socket)), tls_(SSL_new(&context), SSL_free), log_(std::move(log)) {
    BIO* carrier = tls_ ? BIO_new(carrier_method()) : nullptr;
    if (carrier == nullptr) throw std::bad_alloc();
    BIO_set_data(carrier, this);
    BIO_set_init(carrier, 1);
    SSL_set_bio(tls_.get(), carrier, carrier);
    // RESP marks the end of each command itself, so a cut cannot pass for a complete one.
    SSL_set_options(tls_.get(), SSL_OP_NO_RENEGOTIATION | SSL_OP_IGNORE_UNEXPECTED_EOF);
    SSL_set_mode(tls_.get(), SSL_MODE_ENABLE_PARTIAL_WRITE | SSL_MODE_ACCEPT_MOVING_WRITE_BUFFER |
                                 SSL_MODE_RELEASE_BUFFERS);
    SSL_set_read_ahead(tls_.get(), 1);
    SSL_set_accept_state(tls_.get());
  }

  void move_to(boost::asio::io_context& io) override { socket_->move_to(io); }
  Endpoints endpoints() const override { return socket_->endpoints(); }
  void keep_alive(int seconds) override { socket_->keep_alive(seconds); }

  Transfer read(std::span<char> room) override {
    return transfer(Readiness::readable, room.size(), [&](size_t done, size_t* count) {
      return SSL_read_ex(tls_.get(), room.data() + done, room.size() - done, count);
    });
  }

  Transfer write(std::string_view bytes) override {
    return transfer(Readiness::writable, bytes.size(), [&](size_t done, size_t* count) {
      return SSL_write_ex(tls_.get(), bytes.data() + done, bytes.size() - done, count);
    });
  }

  void on_ready(std::function<void(Readiness)> notify) override {
    notify_ = std::move(notify);
    socket_->on_ready([this](Readiness readiness) { socket_is_ready(readiness); });
  }

  void wait(Readiness readiness) override {
    Direction& direction = direction_of(readiness);
    direction.is_waiting = true;
    if (!direction.needs || has_failed_) return wake(readiness);
    if (!std::exchange(awaits_socket(*direction.needs), true)) socket_->wait(*direction.needs);
  }

  void close() override {
    if (!has_failed_ && is_established_) SSL_shutdown(tls_.get());
    ERR_clear_error();
    is_closed_ = true;
    socket_->close();
  }

 private:
  struct Direction {
    std::optional<Readiness> needs;  ///< Nothing if it may get further at once.
    bool is_waiting = false;
  };

  Direction& direction_of(Readiness way) { return directions_[static_cast<size_t>(way)]; }
  bool& awaits_socket(Readiness way) { return awaits_socket_[static_cast<size_t>(way)]; }

  template <class Step>
  Transfer transfer(Readiness way, size_t size, Step step) {
    size_t done = 0;
    int error = has_failed_ ? SSL_ERROR_SSL : SSL_ERROR_NONE;
    ERR_clear_error();
    while (done < size && error == SSL_ERROR_NONE) {
      size_t count = 0;
      error = SSL_get_error(tls_.get(), step(done, &count));
      if (error == SSL_ERROR_NONE) done += count;
    }

    std::optional<Readiness>& needs = direction_of(way).needs;
    if (error == SSL_ERROR_WANT_READ || error == SSL_ERROR_WANT_WRITE) {
      needs = error == SSL_ERROR_WANT_READ ? Readiness::readable : Readiness::writable;
    } else {
      needs = std::nullopt;
    }
    if (!is_established_ && SSL_is_init_finished(tls_.get()) == 1) {
      is_established_ = true;
      retry(way == Readiness::readable ? Readiness::writable : Readiness::readable);
    }
    const bool has_ended = !needs && error != SSL_ERROR_NONE;
    // A client that has only closed its side still gets its replies.
    if (has_ended && (error != SSL_ERROR_ZERO_RETURN || !is_established_)) fail();
    return {done, has_ended};
  }

  void fail() {
    if (std::exchange(has_failed_, true)) return;
    if (const std::string reason = take_tls_error(); !reason.empty())
      log_.verbose("TLS with " + endpoints().address + " failed: " + reason);
    for (const Readiness way : both_ways) retry(way);
  }

  /// For when one direction has done, or ruined, what the other was stopped by.
  void retry(Readiness way) {
    direction_of(way).needs = std::nullopt;
    wake(way);
  }

  void wake(Readiness way) {
    if (std::exchange(direction_of(way).is_waiting, false) && !is_closed_) notify_(way);
  }

  void socket_is_ready(Readiness readiness) {
    // Whoever is woken first may close this stream and let go of it.
    const auto self = shared_from_this();
    awaits_socket(readiness) = false;
    for (const Readiness way : both_ways) {
      if (direction_of(way).needs == readiness) wake(way);
    }
  }

  // OpenSSL reaches the socket through these.

  static TlsStream& owner_of(BIO* carrier) {
    return *static_cast<TlsStream*>(BIO_get_data(carrier));
  }

  static int read_socket(BIO* carrier, char* room, size_t size, size_t* count) {
    TlsStream& stream = owner_of(carrier);
    const Transfer transfer = stream.socket_->read({room, size});
    stream.input_has_ended_ = transfer.has_ended;
    return report(carrier, transfer, BIO_FLAGS_READ, count);
  }

  static int write_socket(BIO* carrier, const char* bytes, size_t size, size_t* count) {
    return report(carrier, owner_of(carrier).socket_->write({bytes, size}), BIO_FLAGS_WRITE, count);
  }

  static int report(BIO* carrier, Transfer transfer, int operation, size_t* count) {
    BIO_clear_retry_flags(carrier);
    *count = transfer.bytes;
    if (transfer.bytes > 0) return 1;
    if (!transfer.has_ended) BIO_set_flags(carrier, operation | BIO_FLAGS_SHOULD_RETRY);
    return 0;
  }

  static long control(BIO* carrier, int request, long /*number*/, void* /*pointer*/) {
    return request == BIO_CTRL_FLUSH ||
           (request == BIO_CTRL_EOF && owner_of(carrier).input_has_ended_);
  }

  static const BIO_METHOD* carrier_method() {
    static const BIO_METHOD* const method = [] {
      BIO_METHOD* made = BIO_meth_new(BIO_get_new_index() | BIO_TYPE_SOURCE_SINK, "stream");
      if (made == nullptr) throw std::bad_alloc();
      BIO_meth_set_read_ex(made, read_socket);
      BIO_meth_set_write_ex(made, write_socket);
      BIO_meth_set_ctrl(made, control);
      return made;
    }();
    return method;
  }

  std::shared_ptr<Stream> socket_;
  std::unique_ptr<SSL, decltype(&SSL_free)> tls_;
  Log log_;
  std::function<void(Readiness)> notify_;
  std::array<Direction, 2> directions_{{{Readiness::readable}, {Readiness::writable}}};
  std::array<bool, 2> awaits_socket_{};
  bool input_has_ended_ = false;
  bool is_established_ = false;
  bool has_failed_ = false;
  bool is_closed_ = false;
};

}  // namespace

std::shared_ptr<Stream> make_tls_stream(SSL_CTX& context, std::shared_ptr<Stream> socket, Log log) {
  return std::make_shared<TlsStream>(context, std::move(socket), std::move(log));
}

}  // namespace miniredis
