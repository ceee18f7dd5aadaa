#pragma once

#include <caf/io/scribe.hpp>
#include <memory>

namespace caf::openssl {
class session;
}

namespace miniredis {

/// An open connection to another node, in the form that CAF's broker takes. The broker uses it on
/// the multiplexer's thread; what is added here is safe from any. Unlike CAF's own connections it
/// can be cut with data unsent, so a frozen peer holds neither memory nor this process's exit.
class PeerSocket : public caf::io::scribe {
 public:
  /// Takes over `descriptor`. `tls` has finished its handshake, or is null for a plain link.
  /// `number` must never repeat: the broker mixes up connections whose descriptors do.
  static caf::intrusive_ptr<PeerSocket> make(caf::actor_system& system, int64_t number,
                                             int descriptor,
                                             std::unique_ptr<caf::openssl::session> tls);

  using scribe::scribe;

  virtual void cut() = 0;
  /// Whether any bytes have arrived since the last call.
  virtual bool take_activity() = 0;
};

using PeerSocketPtr = caf::intrusive_ptr<PeerSocket>;

}  // namespace miniredis
